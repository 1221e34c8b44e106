"""Sites and paths from CSV tables."""

import pytest
from helpers import write_study

import sim

SITES = "site,opening_cost,import_kw,min_car_chargers,max_car_chargers\n007,1000.5,400,1,6\nrest area,0,,,\n"
PATHS = "path,sites,car_per_day,drive_minutes\nA1,007 > rest area,1200,7.5\nA2,007,80,\n"
WRITTEN = {
    "sites": {
        "007": {
            "opening_cost": 1000.5,
            "grid": {"import_kw": 400},
            "room": {"by_class": {"car": {"min": 1, "max": 6}}},
        },
        "rest area": {},
    },
    "paths": {
        "A1": {"sites": ["007", "rest area"], "per_day": {"car": 1200}, "drive_minutes": 7.5},
        "A2": {"sites": ["007"], "per_day": {"car": 80}},
    },
}


def load(folder, sites=SITES, paths=PATHS, vehicle_class="car", parts=None):
    (folder / "sites.csv").write_text(sites, "utf-8")
    (folder / "paths.csv").write_text(paths, "utf-8")
    demand = [{"kind": "road", "vehicle_class": vehicle_class, "charging_share": 0.1, "energy_kwh": 20}]
    tables = {"sites": {"file": "sites.csv"}, "paths": {"file": "paths.csv"}}
    return sim.load_study(write_study(folder, demand=demand, **parts or tables))


@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: "\ufeff" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        lambda text: text.replace("_", " ").replace("site,", "Site,").replace("car", "Car"),
    ],
    ids=["plain", "french spreadsheet", "typed headers"],
)
def test_tables_give_the_same_study_as_the_study_file(tmp_path, save):
    tabled, written = load(tmp_path, save(SITES), save(PATHS)), load(tmp_path, parts=WRITTEN)
    assert tabled.model_dump() == written.model_dump()


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("1.10", ("1.10",)),
        ("1 2", ("1", "2")),
        ('"1,2"', ("1", "2")),
        ("2;1;", ("2", "1")),
        ("rest area", ("rest area",)),
    ],
)
def test_site_names_in_a_path_stay_as_they_are_typed(tmp_path, cell, names):
    study = load(tmp_path, "site\n1\n2\n1.10\nrest area\n", f"path,sites,car_per_day\nA1,{cell},5\n")
    assert study.paths["A1"].sites == names


def test_a_class_in_a_header_is_matched_to_the_demand(tmp_path):
    sites, paths = (text.replace("car", "heavy_goods") for text in (SITES, PATHS))
    study = load(tmp_path, sites, paths, vehicle_class="Heavy goods")
    assert study.paths["A2"].per_day == {"Heavy goods": 80}
    assert study.sites["007"].room.by_class["Heavy goods"].max == 6


def test_existing_chargers_come_from_a_count_and_a_power(tmp_path):
    study = load(tmp_path, "site,existing_car_chargers,existing_car_kw\n007,3,22\nrest area,0,\n")
    assert [group.model_dump() for group in study.sites["007"].existing] == [{"count": 3, "kw": 22, "serves": "car"}]
    assert study.sites["rest area"].existing == ()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"sites": SITES + "007,1,,,\n"}, r"sites\.csv, line 4: site '007' is listed twice"),
        ({"sites": SITES.replace("400", "lots")}, r"sites\.csv, line 2: sites\.007\.grid\.import_kw: .*'lots'"),
        ({"sites": SITES.replace("opening_cost", "openingcost")}, r"line 2: .*did you mean 'opening_cost'"),
        ({"sites": SITES.replace("1,6", "7,6")}, r"line 2: .*must not be below min"),
        ({"sites": "site,existing_car_chargers\n007,3\n"}, r"line 2: .*needs existing_car_kw"),
        ({"paths": PATHS.replace("A2,007", "A2,008")}, r"paths\.csv, line 3: .*unknown site '008'"),
        ({"paths": PATHS.replace("7.5", "3 4")}, r"paths\.csv, line 2: .*2 sites need 1 time"),
        ({"paths": PATHS.replace(",80,", ",-80,")}, r"paths\.csv, line 3: .*greater than or equal to 0"),
    ],
)
def test_a_mistake_names_its_row(tmp_path, tables, message):
    with pytest.raises(sim.InputError, match=message):
        load(tmp_path, **tables)
