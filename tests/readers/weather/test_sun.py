from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from sim import InputError
from sim.readers.weather.sun import solar_on
from sim.study.calendar import Calendar, Timeline
from sim.study.files import WeatherFile

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def solar(path, start="2019-01-01", days=365, zone="Europe/Paris", **settings):
    line = Timeline(Calendar(start=start, days=days, timezone=zone, step_minutes=60))
    return line, *solar_on(WeatherFile(file=str(path), **settings), line)


def noon_output(times):
    """It tells the year, the month and the day."""
    return np.where(abs(times.hour - 12) <= 2, 0.5 + (times.year - 2018) / 10 + times.month / 1e3 + times.day / 1e5, 0)


def around_ten_past(hours):
    """A value from ten past holds until twenty to, and the next one from then on."""
    return noon_output(hours) * 2 / 3 + noon_output(hours + pd.Timedelta(hours=1)) / 3


def pvgis(tmp_path, first, last, hours=0):
    times = pd.date_range(f"{first}-01-01 00:10", f"{last}-12-31 23:10", freq="h")
    stamps = (times + pd.Timedelta(hours=hours)).strftime("%Y%m%d:%H%M")
    rows = pd.DataFrame({"time": stamps, "P": (noon_output(times) * 5000).round(4), "G(i)": 0})
    head = "Latitude (decimal degrees):\t45.0\nNominal power of the PV system (c-Si) (kWp):\t5.0\n"
    (tmp_path / "sun.csv").write_text(f"{head}{rows.to_csv(index=False)}\nP: PV system power (W)\nPVGIS (c) EU\n")
    return tmp_path / "sun.csv"


def test_each_year_of_a_file_lands_on_the_same_date_and_utc_time(tmp_path):
    line, output, _ = solar(pvgis(tmp_path, 2019, 2020), "2024-01-01", 366)
    for row, year in zip(output, (2019, 2020), strict=True):
        source = pd.DatetimeIndex(line.utc + pd.DateOffset(years=year - 2024))  # 29 February becomes the 28th
        assert row == pytest.approx(around_ten_past(source))


def test_one_year_can_be_chosen(tmp_path):
    path = pvgis(tmp_path, 2019, 2020)
    line, output, _ = solar(path, "2023-02-27", 4, year=2020)
    assert output == pytest.approx(around_ten_past(line.utc - pd.DateOffset(years=3))[None])
    with pytest.raises(InputError, match="runs from 2019 to 2020"):
        solar(path, year=2022)


def test_sun_at_midnight_gets_a_warning(tmp_path):
    assert "centres on 00:" in solar(pvgis(tmp_path, 2019, 2019, hours=11), "2019-06-01", 7)[2].warnings[0]


def test_tmy3_agrees_with_pvlibs_reader_and_its_sun(tmp_path):
    sky, place = pvlib.iotools.read_tmy3(TMY3, coerce_year=2019)
    sky.index -= pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(sky.index, place["latitude"], place["longitude"])
    plane = pvlib.irradiance.get_total_irradiance(
        30, 240, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"],
        pvlib.irradiance.get_extra_radiation(sky.index), albedo=0.2, model="haydavies",
    )["poa_global"]  # fmt: skip
    cell = pvlib.temperature.faiman(plane, sky["temp_air"], sky["wind_speed"])
    expected = pvlib.pvsystem.pvwatts_dc(0.97 * plane, cell, 1, -0.004) * 0.86
    _, output, reading = solar(TMY3, zone="America/New_York", tilt_degrees=30, azimuth_degrees=240)
    assert np.quantile(np.abs(output[0] - expected.to_numpy()), 0.999) < 0.005
    assert reading.alerts() == []


def test_a_stray_row_in_a_typical_year_is_counted_and_changes_nothing(tmp_path):
    lines = TMY3.read_text().splitlines()[:500]
    found = []
    for extra in ([], ["(date),(time),1,2,3"]):
        (tmp_path / "sun.csv").write_text("\n".join(lines[:2] + extra + lines[2:]))
        found.append(solar(tmp_path / "sun.csv", "2019-01-03", 7, "America/New_York"))
    assert found[1][1] == pytest.approx(found[0][1], abs=1e-9)
    assert found[1][2].left_out == {"with no readable time": 1}


def test_a_plain_table_of_output(tmp_path):
    times = pd.date_range("2019-06-01", periods=24 * 7, freq="h", tz="UTC")
    path = tmp_path / "sun.csv"
    pd.DataFrame({"time": times, "PV output (kW)": 20 * noon_output(times)}).to_csv(path, index=False)
    line, output, _ = solar(path, "2019-06-02", 5, system_kw=20)
    assert output[0] == pytest.approx(noon_output(line.utc))
    with pytest.raises(InputError, match="set `system_kw`"):
        solar(path, "2019-06-02", 5)
    with pytest.raises(InputError, match=r"no weather .*2019-06-08"):
        solar(path, "2019-06-02", 30, system_kw=20)
