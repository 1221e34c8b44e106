"""From irradiance to the output of one installed kW of PV. The models are pvlib's, whose docs give the sources."""

import numpy as np
import pandas as pd

LOWEST_KWH_PER_KW_YEAR = 300  # assumed: less hints at a wrong unit

_POWER_PER_KELVIN = -0.004  # assumed, for crystalline silicon; pvlib gives -0.002 to -0.005 as typical
_THROUGH_THE_GLASS = 0.97  # assumed: about 3% is reflected over a year
_ALBEDO = 0.2  # assumed
_ZENITH_OF_NIGHT_DEGREES = 100  # assumed: dark for the whole hour around it
_STEEPEST_DEFAULT_TILT_DEGREES = 40.0  # assumed
# Assumed, where a file has none.
USUAL_AIR_CELSIUS = 15
USUAL_WIND_M_S = 1


def default_orientation(latitude: float) -> tuple[float, float]:
    """Tilt, and azimuth clockwise from north, in degrees. The panels face the equator.

    The tilt is a rule of thumb for the highest yield over a year, 0.76 * latitude + 3.1, whose factors are assumed.
    """
    tilt = min(0.76 * abs(latitude) + 3.1, _STEEPEST_DEFAULT_TILT_DEGREES)
    azimuth = 180.0 if latitude >= 0 else 0.0
    return tilt, azimuth


def plane_irradiance(sky: pd.DataFrame, latitude: float, longitude: float, tilt: float, azimuth: float) -> np.ndarray:
    """W/m2 on the panels, by the model of Hay and Davies (1980). Angles are in degrees.

    `sky` has `ghi`, `dni` and `dhi` in W/m2, at the UTC instants of its index. One that is NaN throughout follows
    from the others. Otherwise the result is NaN where one of them is, except at night.
    """
    import pvlib

    sun = pvlib.solarposition.ephemeris(sky.index, latitude, longitude)
    sky = _completed(sky, sun["zenith"])
    on_plane = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        sun["apparent_zenith"],
        sun["azimuth"],
        sky["dni"],
        sky["ghi"],
        sky["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(sky.index),
        albedo=_ALBEDO,
        model="haydavies",
    )
    is_missing = sky[["ghi", "dni", "dhi"]].isna().any(axis=1) & (sun["zenith"] < _ZENITH_OF_NIGHT_DEGREES)
    return np.where(is_missing, np.nan, on_plane["poa_global"].fillna(0))


def _completed(sky: pd.DataFrame, zenith: pd.Series) -> pd.DataFrame:
    """By GHI = DHI + DNI cos(zenith), or from GHI alone by the model of Erbs and others (1982)."""
    import pvlib

    given = {name: sky[name] for name in sky if sky[name].notna().any()}
    if list(given) == ["ghi"]:
        parts = pvlib.irradiance.erbs(sky["ghi"], zenith, sky.index)
        return sky.assign(dni=parts["dni"], dhi=parts["dhi"])
    if len(given) == 2:
        is_missing = sky[list(given)].isna().any(axis=1)
        completed = pvlib.irradiance.complete_irradiance(zenith, **given).fillna(0).clip(lower=0)
        completed.loc[is_missing.to_numpy()] = np.nan
        return completed
    return sky


def output_per_kw(plane_w_m2: np.ndarray, air_celsius: np.ndarray, wind_m_s: np.ndarray, losses: float) -> np.ndarray:
    """AC kW per installed kW: G / 1000 * (1 + gamma * (T - 25)) * (1 - losses).

    This is the DC model of PVWatts (Dobos, 2014). G is the W/m2 that pass the glass, gamma is the change of power per
    kelvin, and T is the cells' temperature in °C by Faiman (2008).
    """
    import pvlib

    reaching_cells_w_m2 = _THROUGH_THE_GLASS * np.maximum(plane_w_m2, 0)
    air_celsius = np.nan_to_num(air_celsius, nan=USUAL_AIR_CELSIUS)
    wind_m_s = np.nan_to_num(wind_m_s, nan=USUAL_WIND_M_S)
    cell_celsius = pvlib.temperature.faiman(plane_w_m2, air_celsius, wind_m_s)
    dc_kw = pvlib.pvsystem.pvwatts_dc(reaching_cells_w_m2, cell_celsius, pdc0=1, gamma_pdc=_POWER_PER_KELVIN)
    return np.asarray(dc_kw) * (1 - losses)
