"""Slips in a study file get advice, and a file without bounds is refused while it is read."""

import pytest

from sim import InputError, load_study
from sim.readers.study.edits import parse_setting
from sim.readers.study.yaml_text import check_yaml_file, parse_yaml
from sim.study.errors import Origin

STUDY = """\
name: yard
calendar:
  start: 2023-03-04
  step_minutes: 15
sites:
  yard:
    grid: {import_kw: 90}
    tariff:
      buy:
        - price: 0.2
        - {price: 0.3, start: "16:00", end: "20:00"}
demand:
  - kind: poisson
    per_hour: 2
    energy_kwh: 25
    stay_minutes: 45
    soc_arrival: 0.4
    battery_kwh: 70
"""


@pytest.mark.parametrize(("old", "new", "advice"), [
    ("2023-03-04", "04.03.2023", "write 2023-03-04"),
    ("2023-03-04", "04/03/2023", "2023-03-04 for 4 March or 2023-04-03 for 3 April"),
    ("2023-03-04", "3/24/23", "write 2023-03-24"),
    ("2023-03-04", "2023/3/4", "write 2023-03-04"),
    ("2023-03-04", "March 4, 2023", "write 2023-03-04"),
    ("2023-03-04", "20230304", "write 2023-03-04"),
    ("2023-03-04", "2023-02-30", "a day that exists"),
    ("energy_kwh: 25", 'energy_kwh: "25.5"', "write 25.5, without quotes"),
    ("energy_kwh: 25", "energy_kwh: 25,5", "write 25.5, with a point"),
    ("energy_kwh: 25", "energy_kwh: 1,250", "write 1250 or 1.25,"),
    ("energy_kwh: 25", "energy_kwh: 1.250,5", "write 1250.5,"),
    ("energy_kwh: 25", "energy_kwh: 25 kW", "in the unit that the key has"),
    ("import_kw: 90", "import_kw: 150 kW", "write 150,"),
    ("import_kw: 90", "import_kw: 1.5MW", "write 1500,"),
    ("import_kw: 90", "import_kw: 7,4", "a comma ends the value of import_kw; write 7.4"),
    ("import_kw: 90", "import_kw:90", "write 'import_kw: 90'"),
    ("stay_minutes: 45", "stay_minutes: 2 h", "write 120,"),
    ("stay_minutes: 45", "stay_minutes: {distribution: exponential, mean: 2 hours}", "write 120,"),
    ("step_minutes: 15", "step_minutes: 15 min", "write 15,"),
    ("soc_arrival: 0.4", "soc_arrival: 5%", "write 0.05,"),
    ("price: 0.2", "price: €0,25", "write 0.25,"),
    ("price: 0.2", "price: 25 ct/kWh", "write 0.25,"),
    ("price: 0.2", "price: 250 EUR/MWh", "in the unit that the key has"),
    ("name: yard", "```yaml\nname: yard", "remove the lines with ```"),
    ('"16:00"', "4pm", "write 16:00"),
    ('"16:00"', "16.30", "write 16:30"),
    ("step_minutes: 15", "timezone: New York", "did you mean 'America/New_York'"),
])  # fmt: skip
def test_a_slip_is_told_what_to_write(tmp_path, old, new, advice):
    (tmp_path / "yard.yaml").write_text(STUDY.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=r"yard.yaml, line \d+: ") as error:
        load_study(tmp_path / "yard.yaml")
    assert advice in str(error.value)


def test_all_missing_keys_of_a_block_are_named(tmp_path):
    (tmp_path / "yard.yaml").write_text("name: yard")
    with pytest.raises(InputError, match=r"calendar: this key is required, and so .*sites"):
        load_study(tmp_path / "yard.yaml")


def doubling(entry):
    return (
        "{a0: &a0 {k: 1}, " + ", ".join(f"a{n + 1}: &a{n + 1} {entry.replace('?', f'*a{n}')}" for n in range(35)) + "}"
    )


@pytest.mark.parametrize(("text", "cause"), [
    ("[" * 50_000, "nested too deeply"),
    ("{a: " * 50_000, "nested too deeply"),
    ("- " * 50_000, "nested too deeply"),
    ("".join(f"{' ' * n}a:\n" for n in range(500)), "nested too deeply"),
    ("&a [*a]", "nested too deeply"),
    ("&a {<<: *a}", "nested too deeply"),
    (doubling("[[?]]"), "nested too deeply"),
    (doubling("[?, ?]"), "aliases expand"),
    (doubling("{<<: [?, ?]}"), "aliases expand"),
], ids=range(9))  # fmt: skip
def test_a_text_without_bounds(text, cause):
    with pytest.raises(InputError, match=f"^--set name.*{cause}"):
        parse_setting(f"name={text}")


def test_a_file_can_be_checked_on_its_own(tmp_path):
    (tmp_path / "deep.yaml").write_text("name: x\nsites: " + "[" * 100)
    with pytest.raises(InputError, match=r"deep.yaml, line 2: nested too deeply"):
        check_yaml_file(str(tmp_path / "deep.yaml"))


def test_a_dotted_key_without_bounds():
    with pytest.raises(InputError, match=r"nested too deeply"):
        parse_setting("a." * 10_000 + "a=1")


def test_many_sites_may_share_a_profile():
    sites = "".join(f"s{n}: {{<<: *usual, n: {n}}}\n" for n in range(400))
    data = parse_yaml(f"usual: &usual {{load: {[1] * 168}}}\n{sites}", Origin())
    assert data["s399"] == {"load": [1] * 168, "n": 399}
