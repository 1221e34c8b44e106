"""The sun model and its clouds."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import DATA, needs_data

from sim import InputError
from sim.draws.clouds import cluster_clouds
from sim.draws.streams import Purpose, Streams
from sim.draws.sun import clear_sky, prepare_sun
from sim.study.calendar import Calendar, Timeline
from sim.study.weather import SEASONS, SolarModel

YEAR = Timeline(Calendar(start="2019-01-01", days=365, step_minutes=60))
LYON = {"latitude": 45.75, "longitude": 4.95}


def years(count=12, timeline=YEAR, **keys):
    """The output in Lyon, with a row for each of `count` replications."""
    sun, _ = prepare_sun(SolarModel(**LYON | keys), timeline)
    return np.array([sun.draw(Streams(1, Purpose.VERDICT, number)) for number in range(count)])


def test_the_sun_peaks_at_solar_noon_whatever_the_local_clock():
    day = Timeline(Calendar(start="2019-06-13", days=1, step_minutes=5, timezone="Asia/Shanghai"))
    output = clear_sky(SolarModel(latitude=39.5, longitude=75), day)
    noon = np.average(day.minute_of_day + 2.5, weights=output)
    assert noon == pytest.approx(15 * 60, abs=3)  # 45 degrees west of the zone's meridian


def test_panels_south_of_the_equator_face_north_and_have_their_summer_in_january():
    south = clear_sky(SolarModel(latitude=-45, longitude=0), YEAR)
    facing_north = clear_sky(SolarModel(latitude=-45, longitude=0, azimuth_degrees=0), YEAR)
    assert (south == facing_north).all()
    january = south[:720]
    midwinter = south[4000:4720]
    assert january.sum() > 1.5 * midwinter.sum()


def test_a_clear_sky_matches_the_clearest_measured_days():
    measured, place = pvlib.iotools.read_tmy3(f"{pvlib.__path__[0]}/data/723170TYA.CSV")
    spec = SolarModel(latitude=place["latitude"], longitude=place["longitude"], tilt_degrees=0, losses=0)
    ours = clear_sky(spec, Timeline(Calendar(start="2019-01-01", step_minutes=60, timezone="Etc/GMT+5")))
    ratio = measured["ghi"].to_numpy().reshape(365, 24).sum(axis=1) / 1000 / ours.reshape(365, 24).sum(axis=1)
    assert np.quantile(ratio, 0.9) == pytest.approx(1, abs=0.08)


def test_random_years_differ_and_give_the_stated_yield():
    totals = years(kwh_per_kw_year=1300).sum(axis=1)
    assert totals.mean() == pytest.approx(1300, rel=0.02)
    assert totals.std() > 5


def test_a_yield_above_a_clear_sky_is_refused():
    with pytest.raises(InputError, match="kwh_per_kw_year is above"):
        years(kwh_per_kw_year=2600)


def test_scenarios_come_as_often_as_their_season_says():
    table = dict(zip(SEASONS, ([1, 0, 0, 3], [1, 1, 1, 1], [8, 2, 0, 0], [0, 0, 5, 0]), strict=True))
    clear = clear_sky(SolarModel(**LYON), YEAR)
    cloudiness = 1 - years(clouds={"seasons": table})[:, clear > 0] / clear[clear > 0]
    for weights, months in zip(table.values(), ((12, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11)), strict=True):
        seen = cloudiness[:, YEAR.local.month[clear > 0].isin(months)]
        shares = [np.isclose(seen, level).mean() for level in (0.125, 0.375, 0.625, 0.875)]
        assert shares == pytest.approx(np.array(weights) / sum(weights), abs=0.04)


def test_k_means_finds_planted_clusters_for_each_time_of_day():
    times = YEAR.local
    rng = np.random.default_rng(1)
    by_night = rng.choice([0.1, 0.35, 0.6, 0.9], len(times), p=[0.1, 0.2, 0.3, 0.4])
    by_day = rng.choice([0.05, 0.12, 0.19, 0.95], len(times), p=[0.4, 0.3, 0.2, 0.1])  # three in one quarter
    history = pd.Series(np.where(times.hour < 12, by_night, by_day) + rng.normal(0, 0.005, len(times)), times)
    levels, weights = cluster_clouds(history, 4)
    assert np.allclose(levels[:, :4], [0.1, 0.35, 0.6, 0.9], atol=0.01)
    assert np.allclose(levels[:, 4:], [0.05, 0.12, 0.19, 0.95], atol=0.01)
    assert weights[:, 4:].sum(axis=(0, 1)) / (len(times) / 2) == pytest.approx([0.4, 0.3, 0.2, 0.1], abs=0.03)


def write_history(path, times, values):
    pd.DataFrame({"time": times, "cloud cover (%)": values}).to_csv(path, index=False)
    return {"file": str(path)}


def test_a_history_keeps_its_cloudy_mornings_on_the_local_clock(tmp_path):
    paris = Timeline(Calendar(start="2019-07-01", days=3, step_minutes=60, timezone="Europe/Paris"))
    clouds = write_history(tmp_path / "clouds.csv", paris.local, np.where(paris.local.hour < 12, 80, 0))
    expected = clear_sky(SolarModel(**LYON), paris) * np.where(paris.local.hour < 12, 0.2, 1)
    assert years(1, paris, clouds=clouds)[0] == pytest.approx(expected)


def test_a_history_may_lack_the_nights_but_not_a_season(tmp_path):
    days = YEAR.local[(YEAR.local.hour >= 3) & (YEAR.local.hour < 21)]
    drawn = years(1, clouds=write_history(tmp_path / "days.csv", days, 40))[0]
    assert drawn == pytest.approx(0.6 * clear_sky(SolarModel(**LYON), YEAR))
    with pytest.raises(InputError, match=r"short\.csv: has no cloudiness for summer from 03:00"):
        years(1, clouds=write_history(tmp_path / "short.csv", days[(days.month < 6) | (days.month > 8)], 40))


@needs_data
def test_scenarios_from_a_real_history_keep_its_mean():
    log = pd.read_csv(DATA / "traffic" / "i94_2017.csv", parse_dates=["date_time"]).drop_duplicates("date_time")
    history = log.set_index("date_time").clouds_all / 100
    levels, weights = cluster_clouds(history, 4)
    assert (levels * weights).sum() / weights.sum() == pytest.approx(history.mean())
    assert (levels**2 * weights).sum() / weights.sum() - history.mean() ** 2 > 0.97 * history.var()


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "words"),
    [
        (-37.8, 145.0, "UTC", "calendar.timezone"),
        (39.7, 105.0, "America/Denver", "sign of `longitude`"),
        (52.5, -13.4, "Europe/Berlin", "sign of `longitude`"),
        (37.8, 145.0, "Australia/Melbourne", "sign of `latitude`"),
        (4.9, 45.8, "Europe/Paris", "swapped"),
        (-33.9, 18.4, "Europe/Athens", "calendar.timezone"),
        (42.9, -8.5, "Europe/Madrid", None),
        (39.5, 76.0, "Asia/Shanghai", None),
        (69.6, 18.9, "Europe/Oslo", None),
        (1.9, -157.4, "Pacific/Kiritimati", None),
        (51.5, -0.1, "UTC", None),
    ],
)
def test_a_place_that_does_not_keep_the_calendars_clock_gets_a_warning(latitude, longitude, zone, words):
    day = Timeline(Calendar(start="2025-01-01", days=1, timezone=zone, step_minutes=60))
    clouds = {"seasons": dict.fromkeys(SEASONS, (1, 1, 1, 1))}
    _, reading = prepare_sun(SolarModel(latitude=latitude, longitude=longitude, clouds=clouds), day)
    assert [words in warning for warning in reading.warnings] == ([True] if words else [])


def test_a_daily_yield_in_place_of_a_yearly_one_gets_a_warning():
    assert "implausible" in prepare_sun(SolarModel(**LYON, kwh_per_kw_year=3.6), YEAR)[1].warnings[0]
