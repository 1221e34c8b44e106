"""Inputs that contradict each other are refused or warned of, by site, and like warnings are folded."""

import pytest
from by_hand import chargers
from helpers import run_study, write_study

import sim
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins

CARS = {"kind": "poisson", "per_hour": 1, "energy_kwh": 30}
FLEET = {"kind": "fleet", "cars": 2, "battery_kwh": 40, "daily_kwh": 10, "homes": "hub", "workplaces": "hub"}
ONE = [{"count": 1, "kw": 50}]
SPREAD = {"distribution": "uniform", "min": 10, "max": 60}


def warnings(folder, site=None, block=None, **keys):
    keys = {"sites": {"hub": site or {}}, "demand": [CARS | (block or {})]} | keys
    return check_study(sim.load_study(write_study(folder, **keys)), Plugins()).warnings


@pytest.mark.parametrize(
    "block",
    [
        {"energy_kwh": 90, "battery_kwh": 50},
        {"energy_kwh": {"distribution": "normal", "mean": 90, "sd": 9}, "battery_kwh": SPREAD},
        {"vehicles": [{"battery_kwh": 80, "share": 99}, {"battery_kwh": 20}]},
    ],
)
def test_more_energy_than_the_battery_holds_is_refused(tmp_path, block):
    with pytest.raises(sim.InputError, match=r"study.yaml, line \d+: demand.0.*energy_kwh.*battery_kwh"):
        warnings(tmp_path, block=block)


def test_no_battery_takes_more_than_it_holds(tmp_path):
    demand = [CARS | {"energy_kwh": SPREAD, "battery_kwh": 50}]
    run = run_study(tmp_path, demand=demand, plans={"p": {"hub": chargers(5, 50)}})
    assert run.table("sessions")["requested_kwh"].max() == 50


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"block": {"energy_kwh": SPREAD, "battery_kwh": 50}}, "they take only what fits"),
        ({"block": {"battery_kwh": 50, "soc_arrival": 0.6}}, "for 100% of drivers energy_kwh is more"),
        ({"block": {"battery_kwh": 50, "soc_arrival": 0.8, "soc_target": 0.7}}, "at or above soc_target"),
        ({"block": {"max_kw": 11, "stay_minutes": 8}}, "stay_minutes is too short"),
        ({"block": {"stay_minutes": 60, "linger_minutes": 5}}, "linger_minutes has no effect"),
        ({"block": {"soc_target": 0.8}}, "soc_target has no effect"),
        ({"demand": [FLEET | {"daily_kwh": 90}]}, "for 2 cars one trip"),
        ({"demand": [FLEET | {"plug_below_soc": 0.95}]}, "plug_below_soc is above soc_max"),
        ({"site": {"grid": {"import_kw": 50, "existing_kw": 80}}}, "above grid.import_kw; only 50"),
        ({"site": {"grid": {"import_kw": 50}, "load_kw": 70}}, "load_kw reaches 70 kW, above grid.import_kw"),
        ({"site": {"grid": {"existing_kw": 50}, "load_kw": 70}}, "could not carry"),
        ({"site": {"existing": ONE, "room": {"chargers": 0}}}, "more than room.chargers"),
        ({"site": {"existing": ONE, "grid": {"existing_kw": 0}}}, "existing_kw is 0"),
        ({"site": {"existing": [ONE[0] | {"serves": "cars"}]}}, "no demand has that vehicle_class"),
        ({"site": {"existing": ONE}, "plans": {"p": {"hub": chargers(2, 60)}}}, "removes 1 of the `existing`"),
        ({"site": {"tariff": {"charging_fee": 0.5}}, "costs": {}}, "tariff.buy is not set"),
        ({"site": {"battery": {"soc_start": 1}}, "costs": {}, "planners": ["station-mip"]}, "gives free energy"),
        ({"costs": {"charger": {"cars": 1}}}, "no price for car"),
    ],
)
def test_a_contradiction_is_warned_of(tmp_path, keys, words):
    assert any(words in line for line in warnings(tmp_path, **keys))


def test_a_sound_study_gets_no_warning(tmp_path):
    site = {"existing": ONE, "load_kw": 20, "grid": {"existing_kw": 80, "import_kw": 200}}
    block = {"battery_kwh": 60, "soc_arrival": 0.2, "max_kw": 50, "stay_minutes": 60}
    assert warnings(tmp_path, site, block, plans={"p": {"hub": chargers(2, 50)}}) == []


def many_logs(folder, rows):
    names = [f"site-{number}" for number in range(5)]
    for number in range(5):
        (folder / f"{number}.csv").write_text("arrival,energy_kwh\n" + rows(number))
    demand = [{"kind": "replay", "site": name, "file": f"{number}.csv"} for number, name in enumerate(names)]
    return {"sites": {name: {} for name in names}, "demand": demand}


def test_like_warnings_from_many_sites_are_folded_into_one(tmp_path):
    def rows(number):
        good = "".join(f"2019-01-07 {hour:02}:00,9\n" for hour in range(20))
        return good + "".join(f"2019-01-07 22:0{minute},-1\n" for minute in range(number + 1))

    (line,) = warnings(tmp_path, **many_logs(tmp_path, rows))
    assert "rows left out" in line and all(f"site-{number}" in line for number in range(5))


def test_a_refused_file_names_its_site(tmp_path):
    keys = many_logs(tmp_path, lambda number: "" if number == 3 else "2019-01-07 08:00,9\n")
    with pytest.raises(sim.InputError, match=r"3\.csv.*at site site-3"):
        warnings(tmp_path, **keys)


def test_all_sites_that_lack_an_existing_connection_are_named_at_once(tmp_path):
    sites = {name: {"load_kw": 5} for name in "abc"}
    with pytest.raises(sim.InputError, match=r"sites\.a\.grid\.existing_kw.*2 sites: b, c"):
        warnings(tmp_path, block={"site": "a"}, sites=sites, costs={"connection_per_kw": 1})
