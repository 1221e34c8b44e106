"""Real files, against the totals that came with them."""

import numpy as np
import pytest
from helpers import DATA, needs_data

from sim import InputError
from sim.readers.series.prices import prices_on
from sim.readers.series.profiles import weekly_counts
from sim.readers.sessions.log import read_sessions
from sim.readers.weather.sun import solar_on
from sim.study.calendar import Calendar, Timeline
from sim.study.files import PriceFile, ProfileFile, SessionFile, WeatherFile
from validation.epfl import OWN_STAYS, both_bills, replay_whole_log

pytestmark = needs_data


def year(number, zone="Europe/Paris"):
    return Timeline(Calendar(start=f"{number}-01-01", days=365 + (number % 4 == 0), timezone=zone, step_minutes=60))


@pytest.mark.parametrize(
    ("name", "zone", "sessions", "kwh", "left_out"),
    [
        ("epfl.xlsx", "Europe/Zurich", 1878, 60_441.9, {}),
        ("acn_office.json", "America/Los_Angeles", 1481, 25_099.7, {}),
        ("boulder.csv", "America/Denver", 6000, 41_980.7, {}),
        ("turku.csv", "Europe/Helsinki", 7722, 41_262.3, {"with a negative energy": 3, "duplicates": 12}),
    ],
)
def test_session_logs(name, zone, sessions, kwh, left_out):
    log, reading = read_sessions(SessionFile(file=str(DATA / "sessions" / name)), zone)
    assert (len(log), round(log["energy_kwh"].sum(), 1), reading.left_out) == (sessions, kwh, left_out)
    assert 8 <= log["local_arrival"].dt.hour.median() <= 15


@pytest.mark.parametrize(
    ("name", "first_year", "sessions", "kwh"),
    [("perth_2016-17.csv", 2016, 13_639, 139_121.1), ("perth_2017-18.csv", 2017, 20_233, 223_203.7)],
)
def test_perths_swapped_dates_run_from_september_to_august(name, first_year, sessions, kwh):
    log, _ = read_sessions(SessionFile(file=str(DATA / "sessions" / name)), "Europe/London")
    assert (len(log), round(log["energy_kwh"].sum(), 1)) == (sessions, kwh)
    days = log["local_arrival"].dt.strftime("%Y-%m-%d")
    assert (days.min(), days.max()) == (f"{first_year}-09-01", f"{first_year + 1}-08-31")


def test_epfls_stay_column_is_a_minute_longer_than_its_times():
    specs = (SessionFile(file=str(DATA / "sessions/epfl.xlsx"), columns=columns) for columns in (OWN_STAYS, {}))
    assert [round(read_sessions(spec, "Europe/Zurich")[0]["stay_minutes"].mean(), 1) for spec in specs] == [32.9, 31.9]


def test_epfl_replayed_on_its_own_hardware_delivers_its_energy(tmp_path):
    sessions = replay_whole_log(tmp_path / "epfl")
    assert list(sessions["outcome"]) == ["served"] * 1878
    assert sessions["delivered_kwh"].sum() == pytest.approx(60_441.9, rel=0.001)


@pytest.mark.parametrize(("number", "mean"), [(2019, 39.45), (2022, 275.88)])
def test_french_prices(number, mean):
    prices, reading = prices_on(PriceFile(file=str(DATA / f"prices/entsoe_FR_{number}.csv")), year(number), "EUR")
    assert (len(prices), round(prices.mean() * 1000, 2), reading.alerts()) == (8760, mean, [])
    assert prices.min() < 0


def test_spanish_prices():
    with pytest.raises(InputError, match="no prices from 2024-10-04 00:00 to 2025-01-01 00:00"):
        prices_on(PriceFile(file=str(DATA / "prices/entsoe_ES_2024.csv")), year(2024), "EUR")
    retail = str(DATA / "prices/esios_pvpc_2023.csv")
    with pytest.raises(InputError, match="set `per`"):
        prices_on(PriceFile(file=retail), year(2023), "EUR")
    assert prices_on(PriceFile(file=retail, per="MWh"), year(2023), "EUR")[0][:2] == pytest.approx([0.04145, 0.04301])


def solar(name, line):
    return solar_on(WeatherFile(file=str(DATA / "weather" / name)), line)[0]


def test_pvgis_years():
    common, leap = (solar("pvgis_hourly_lyon_2018_2020.csv", year(number)).sum(axis=1) for number in (2019, 2024))
    assert [*common[:2], leap[2]] == pytest.approx([1257.1, 1358.3, 1352.0], abs=0.05)


def test_one_typical_year_in_two_formats():
    from_csv, from_epw = (solar(f"pvgis_tmy_45N_8E.{ending}", year(2019)) for ending in ("csv", "epw"))
    assert np.abs(from_csv - from_epw).max() < 0.01
    assert 1200 < from_csv.sum() < 1500


def test_pvwatts_gives_its_totals_row_and_peaks_at_solar_noon():
    name, line = "pvwatts_8760_rackmount.csv", year(2019, "America/Denver")
    total_wh = float((DATA / "weather" / name).read_text().strip().rsplit(",", 1)[1].strip('" \t'))
    output = solar(name, line)[0]
    assert output.sum() == pytest.approx(total_wh / 4000, rel=1e-4)
    assert np.average((line.utc.hour - 7) % 24 + 0.5, weights=output) == pytest.approx(12, abs=0.5)


def test_traffic():
    rates, reading = weekly_counts(ProfileFile(file=str(DATA / "traffic/i94_2017.csv")), "America/Chicago")
    assert reading.left_out == {"duplicates": 10_605 - 8713}
    assert "mean 3,376.6 an hour" in reading.facts[-1]
    assert rates.mean() == pytest.approx(3376.6, rel=0.005)


@pytest.mark.parametrize("name", ["urdb_sce_gs2_tou_b.json", "urdb_multi_tier.json"])
def test_tariffs_agree_with_pysam(name):
    pytest.importorskip("PySAM")
    ours, theirs = both_bills(DATA / "tariffs" / name)
    assert ours[:2] == pytest.approx(theirs[:2], rel=0.001)
    assert ours[2].sum() == pytest.approx(theirs[2].sum(), rel=0.001)  # PySAM spreads a daily charge evenly over months
