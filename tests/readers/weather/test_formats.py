"""Each format's clock and place, on a made-up clear sky whose true output pvlib gives."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import DATA, needs_data

from sim import InputError
from sim.readers.weather.sun import solar_on
from sim.study.calendar import Calendar, Timeline
from sim.study.files import WeatherFile

PERTH = (-31.9, 115.9)
TUCSON = (32.2, -110.9)
GENOA = (44.4, 8.9)
ZONES = {PERTH: "Australia/Perth", TUCSON: "America/Phoenix", GENOA: "Europe/Rome"}
PANELS = {"tilt_degrees": 35, "azimuth_degrees": 100}  # facing east, so that a wrong clock changes the yield too


def sky_at(utc, place):
    sun = pvlib.solarposition.ephemeris(utc, *place)
    height = np.cos(np.radians(sun["zenith"])).clip(lower=0)
    dni = 900 * height**0.4
    dhi = 90 * height**0.5
    return sun.assign(ghi=dni * height + dhi, dni=dni, dhi=dhi)


def true_output(utc, place):
    sky = sky_at(utc, place)
    plane = pvlib.irradiance.get_total_irradiance(
        35, 100, sky["apparent_zenith"], sky["azimuth"], sky["dni"], sky["ghi"], sky["dhi"],
        pvlib.irradiance.get_extra_radiation(utc), albedo=0.2, model="haydavies",
    )["poa_global"]  # fmt: skip
    return 0.86 * pvlib.pvsystem.pvwatts_dc(0.97 * plane, pvlib.temperature.faiman(plane, 20, 2), 1, -0.004).to_numpy()


def read(path, place, start="2023-06-11", days=1, zone=None, **settings):
    line = Timeline(Calendar(start=start, days=days, timezone=zone or ZONES[place], step_minutes=5))
    output, reading = solar_on(WeatherFile(file=str(path), **settings), line)
    return line, output[0], reading


def assert_true(path, place, warnings=0, rel=0.02, **settings):
    """The day's energy, and its centre to five minutes."""
    line, output, reading = read(path, place, **settings)
    expected = true_output(line.utc + pd.Timedelta(minutes=2.5), place)
    assert output.sum() == pytest.approx(expected.sum(), rel=rel)
    steps = np.arange(line.steps)
    assert np.average(steps, weights=output) == pytest.approx(np.average(steps, weights=expected), abs=1)
    assert len(reading.alerts()) == warnings


def clock_and_utc(offset_hours, minutes=60, minute=0, start="2023-06-10", days=3):
    clock = pd.date_range(start, periods=days * 1440 // minutes, freq=f"{minutes}min") + pd.Timedelta(minutes=minute)
    return clock, (clock - pd.Timedelta(hours=offset_hours)).tz_localize("UTC")


def epw(folder, place, zone, clock_zone, minute=30, source="TMYx", comment="", stated_place=None, per_hour=1):
    clock, utc = clock_and_utc(clock_zone, 60 // per_hour, minute)
    latitude, longitude = stated_place or place
    lines = [f"LOCATION,-,-,-,{source},0,{latitude},{longitude},{zone},5", *["-,0"] * 5, f"COMMENTS 2,{comment}"]
    lines.append(f"DATA PERIODS,1,{per_hour},Data,Saturday,6/10,6/12")
    for time, sky in zip(clock, sky_at(utc, place).itertuples(), strict=True):
        start = f"2023,{time.month},{time.day},{time.hour + 1},0,-,20,0,0,0,0,0,0"
        lines.append(f"{start},{sky.ghi:.1f},{sky.dni:.1f},{sky.dhi:.1f},0,0,0,0,0,2" + ",0" * 13)
    (folder / "sun.epw").write_text("\n".join(lines))
    return folder / "sun.epw"


@pytest.mark.parametrize(
    ("place", "keys"),
    [
        (PERTH, {"zone": 8, "clock_zone": 8}),
        (PERTH, {"zone": 8, "clock_zone": 8, "per_hour": 2, "minute": 15}),
        (PERTH, {"zone": 8, "clock_zone": 8, "minute": 0, "comment": "Irradiance Time Offset (h):-1.0"}),
        (GENOA, {"zone": 1, "clock_zone": 0, "minute": 12, "comment": "Irradiance Time Offset (h):-0.8"}),
    ],
)
def test_an_epw_gives_the_true_sun(tmp_path, place, keys):
    assert_true(epw(tmp_path, place, **keys), place, **PANELS)


def test_an_epw_padded_by_a_spreadsheet(tmp_path):
    path = epw(tmp_path, PERTH, zone=8, clock_zone=8)
    path.write_text("\n".join(line + "," * (69 - line.count(",")) for line in path.read_text().splitlines()))
    assert_true(path, PERTH, **PANELS)


def test_an_old_pvgis_epw_has_the_true_energy_in_the_hours_that_it_states(tmp_path):
    path = epw(tmp_path, GENOA, zone=1, clock_zone=0, minute=10, source="ECMWF/ERA")
    assert_true(path, GENOA, shift_minutes=-20, **PANELS)
    _, moved, _ = read(path, GENOA, shift_minutes=-20, **PANELS)
    _, as_stated, reading = read(path, GENOA, **PANELS)
    assert as_stated == pytest.approx(np.roll(moved, 4), abs=0.005)  # four steps of five minutes
    assert "`shift_minutes: -20`" in " ".join(reading.facts)


def test_an_epw_in_another_zone_than_it_says_stops_until_that_is_set(tmp_path):
    path = epw(tmp_path, PERTH, zone=8, clock_zone=0)
    with pytest.raises(InputError, match=r"8\.0 h before the sun.*`timezone`"):
        read(path, PERTH)
    assert_true(path, PERTH, timezone="UTC", **PANELS)
    assert_true(path, PERTH, shift_minutes=480, **PANELS)
    assert "1.0 h before the sun" in read(path, PERTH, timezone="Etc/GMT-1", shift_minutes=0)[2].warnings[0]


def test_a_place_of_the_wrong_sign_is_named_and_can_be_set(tmp_path):
    path = epw(tmp_path, TUCSON, -7, -7, stated_place=(32.2, 110.9))
    with pytest.raises(InputError, match=r"`longitude: -110\.9`"):
        read(path, TUCSON)
    assert_true(path, TUCSON, longitude=-110.9, **PANELS)
    path = epw(tmp_path, PERTH, 8, 8, stated_place=(31.9, 115.9))
    assert "other hemisphere" in read(path, PERTH)[2].warnings[0]


def nsrdb(folder, zone=-7, parts=("GHI", "DNI", "DHI"), edit=lambda rows: rows, **keys):
    clock, utc = clock_and_utc(zone, **keys)
    sky = sky_at(utc, TUCSON)
    rows = pd.DataFrame({part: getattr(clock, part.lower()) for part in ("Year", "Month", "Day", "Hour", "Minute")})
    rows = rows.assign(**{part: sky[part.lower()].to_numpy().round() for part in parts}, Temperature=20)
    rows["Wind Speed"] = 2
    head = "Source,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units,Temperature Units,Cloud Type 0,"
    head += f"Cloud Type 1,Fill Flag 0,Version\nNSRDB,32.2,-110.9,{zone},700,-7,w/m2,c,Clear,Probably Clear,N/A,4.0\n"
    (folder / "sun.csv").write_text(head + edit(rows).to_csv(index=False))
    return folder / "sun.csv"


@pytest.mark.parametrize(
    "keys",
    [
        {"minute": 30},
        {"minutes": 30},
        {"minutes": 5, "zone": 0},
        {"minute": 30, "parts": ("DNI", "DHI")},
        {"minute": 30, "edit": lambda rows: rows.drop(columns="Minute").rename(columns={"Temperature": "Tdry"})},
        {"minute": 30, "edit": lambda rows: rows.assign(Year=np.where(rows["Day"] == 11, 2004, 2017))},
    ],
)
def test_nsrdb_gives_the_true_sun(tmp_path, keys):
    assert_true(nsrdb(tmp_path, **keys), TUCSON, **PANELS)


def test_nsrdb_with_ghi_alone(tmp_path):
    flat = {"tilt_degrees": 0}  # so that the split does not matter
    whole = read(nsrdb(tmp_path, minute=30), TUCSON, **flat)[1]
    assert read(nsrdb(tmp_path, minute=30, parts=("GHI",)), TUCSON, **flat)[1] == pytest.approx(whole, abs=0.003)


def test_nsrdb_has_the_instants_of_pvlibs_reader(tmp_path):
    path = nsrdb(tmp_path, zone=0, minutes=30)
    theirs, _ = pvlib.iotools.read_nsrdb_psm4(path)
    line, output, _ = read(path, TUCSON, **PANELS)
    instants = theirs.index.tz_convert("UTC").intersection(line.utc)
    assert output[line.utc.get_indexer(instants)] == pytest.approx(true_output(instants, TUCSON), abs=0.003)


def test_a_leap_day_that_nsrdb_left_out_takes_the_day_before(tmp_path):
    path = nsrdb(tmp_path, minutes=30, start="2020-02-28", edit=lambda rows: rows[rows["Day"] != 29])
    days = read(path, TUCSON, start="2024-02-28", days=3)[1].reshape(3, -1)
    assert days[1] == pytest.approx(days[0])


def test_a_missing_irradiance_matters_only_by_day(tmp_path):
    def without(hour):
        return nsrdb(tmp_path, minute=30, edit=lambda rows: rows.assign(GHI=rows["GHI"].mask(rows["Hour"] == hour)))

    assert_true(without(1), TUCSON, **PANELS)
    with pytest.raises(InputError, match=r"2023-06-11 12:00.*a value is empty"):
        read(without(12), TUCSON)


def test_a_gap_from_a_row_with_no_date_says_so(tmp_path):
    path = nsrdb(tmp_path, minute=30, edit=lambda rows: rows.assign(Month=rows["Month"].mask(rows.index == 30)))
    with pytest.raises(InputError, match=r"2023-06-11 06:00.*1 with no readable time"):
        read(path, TUCSON)


def test_all_that_a_table_of_irradiance_lacks_is_named_at_once(tmp_path):
    path = nsrdb(tmp_path, minute=30)
    path.write_text(path.read_text().split("\n", 2)[2])
    with pytest.raises(InputError, match="`latitude`, `longitude`, `timezone`"):
        read(path, TUCSON)
    assert_true(path, TUCSON, latitude=32.2, longitude=-110.9, timezone="America/Phoenix", **PANELS)


def test_pvwatts_follows_its_own_place_and_not_a_far_calendar(tmp_path):
    clock, utc = clock_and_utc(-7, minute=30)
    rows = pd.DataFrame({"Month": clock.month, "Day": clock.day, "Hour": clock.hour})
    rows["AC System Output (W)"] = (2000 * true_output(utc, TUCSON)).round()
    head = "Lat (deg N):,32.2\nLong (deg W):,110.9\nDC System Size (kW):,2\n"
    (tmp_path / "sun.csv").write_text(head + rows.to_csv(index=False))
    assert_true(tmp_path / "sun.csv", TUCSON)
    assert_true(tmp_path / "sun.csv", TUCSON, zone="America/New_York", warnings=1)


def test_a_pvgis_value_stands_for_the_hour_around_its_stamp(tmp_path):
    clock, utc = clock_and_utc(0, minute=10)
    rows = pd.DataFrame({"time": clock.strftime("%Y%m%d:%H%M"), "P": (1000 * true_output(utc, GENOA)).round()})
    (tmp_path / "sun.csv").write_text(
        "Latitude: 44.4\nLongitude: 8.9\n" + rows.assign(**{"G(i)": 0}).to_csv(index=False)
    )
    assert_true(tmp_path / "sun.csv", GENOA, system_kw=1)


def test_timezone_overrides_that_of_tmy3():
    path = f"{pvlib.__path__[0]}/data/723170TYA.CSV"
    assert "1.0 h after the sun" in read(path, None, zone="America/New_York", timezone="America/Chicago")[2].warnings[0]


@pytest.mark.parametrize(
    ("place", "clock_zone", "factor", "words"),
    [
        (GENOA, 2, 1, []),
        (GENOA, 0, 1, ["`timezone`"]),
        ((-44.4, 8.9), 2, 1, ["other hemisphere"]),
        (GENOA, 2, 0.001, ["`system_kw`"]),
    ],
)
def test_a_plain_table_is_held_against_the_calendars_zone(tmp_path, place, clock_zone, factor, words):
    clock, utc = clock_and_utc(clock_zone)
    output = factor * true_output(utc + pd.Timedelta(minutes=30), place)
    pd.DataFrame({"time": clock, "output": output}).to_csv(tmp_path / "sun.csv", index=False, float_format="%.6f")
    warnings = read(tmp_path / "sun.csv", GENOA)[2].warnings
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))


@needs_data
def test_pvgis_in_lyon_centres_where_its_own_stamps_do():
    path = DATA / "weather/pvgis_hourly_lyon_2018_2020.csv"
    rows = pd.read_csv(path, skiprows=10, nrows=8760, dtype={"time": str})
    stamps = pd.to_datetime(rows["time"], format="%Y%m%d:%H%M").dt
    line, output, reading = read(path, None, "2018-01-01", 365, "Europe/Paris", year=2018)
    ours = np.average(line.utc.hour * 60 + line.utc.minute + 2.5, weights=output)
    assert ours == pytest.approx(np.average(stamps.hour * 60 + stamps.minute, weights=rows["P"]), abs=0.1)
    assert reading.alerts() == []
