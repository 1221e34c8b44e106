"""From irradiance to the output of one installed kW of PV."""

import numpy as np
import pandas as pd

POWER_PER_KELVIN = -0.004  # crystalline silicon


def default_orientation(latitude: float) -> tuple[float, float]:
    """Tilt and azimuth in degrees: facing the equator, at a tilt near the best for a year's yield."""
    return min(0.76 * abs(latitude) + 3.1, 40.0), 180.0 if latitude >= 0 else 0.0


def plane_irradiance(sky: pd.DataFrame, latitude: float, longitude: float, tilt: float, azimuth: float) -> np.ndarray:
    """W/m2 on the panels (Hay and Davies), from ghi, dni and dhi at the UTC instants of the index."""
    import pvlib

    sun = pvlib.solarposition.ephemeris(sky.index, latitude, longitude)
    parts = pvlib.irradiance.get_total_irradiance(
        tilt,
        azimuth,
        sun["apparent_zenith"],
        sun["azimuth"],
        sky["dni"],
        sky["ghi"],
        sky["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(sky.index),
        albedo=0.2,
        model="haydavies",
    )
    return np.where(sky[["ghi", "dni", "dhi"]].isna().any(axis=1), np.nan, parts["poa_global"].fillna(0))


def output_per_kw(plane_w_m2: np.ndarray, air_celsius: np.ndarray, wind_m_s: np.ndarray, losses: float) -> np.ndarray:
    """AC kW per installed kW: the PVWatts power model with Faiman's cell temperature, less reflection and `losses`."""
    import pvlib

    reaching_cells = 0.97 * np.maximum(plane_w_m2, 0)  # the glass reflects about 3% over a year
    cell_celsius = pvlib.temperature.faiman(
        plane_w_m2, np.nan_to_num(air_celsius, nan=15), np.nan_to_num(wind_m_s, nan=1)
    )
    return np.asarray(pvlib.pvsystem.pvwatts_dc(reaching_cells, cell_celsius, 1, POWER_PER_KELVIN)) * (1 - losses)
