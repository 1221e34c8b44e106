"""All that a session log leaves for the user to say, in one message."""

from sim.readers.sessions.columns import AMOUNTS, amount_column
from sim.readers.sessions.events import DURATION_UNTIL
from sim.readers.sessions.units import missing_unit
from sim.readers.tables.table import Table
from sim.readers.times.columns import TimeColumns
from sim.readers.times.day_order import is_day_first
from sim.readers.times.spelling import split_times
from sim.study.errors import InputError
from sim.study.files import SessionFile

_METER_READINGS = ("meter_start", "meter_stop")


def check_complete(table: Table, spec: SessionFile, events: dict[str, TimeColumns]) -> None:
    """Refuse a log that lacks a needed column or unit."""
    amounts = _amounts_in_use(table, events)
    causes = [*_missing_columns(table, events, amounts), *_missing_units(table, amounts)]
    if causes:
        raise table.error(". Also, ".join([*causes, *_open_day_order(table, spec, events)]))


def _amounts_in_use(table: Table, events: dict[str, TimeColumns]) -> dict[str, int]:
    """The columns that will be read, by role. An energy beats meter readings, and a time beats a duration."""
    unused = {duration for event, duration in DURATION_UNTIL.items() if event in events}
    if amount_column(table, "energy_kwh") is not None:
        unused.update(_METER_READINGS)
    found = {role: amount_column(table, role) for role in AMOUNTS if role not in unused}
    return {role: column for role, column in found.items() if column is not None}


def _missing_columns(table: Table, events: dict[str, TimeColumns], amounts: dict[str, int]) -> list[str]:
    roles = []
    if "arrival" not in events:
        roles.append("arrival")
    if "energy_kwh" not in amounts and not all(role in amounts for role in _METER_READINGS):
        roles.append("energy_kwh")
    if not roles:
        return []
    titles = ", ".join(repr(title) for title in table.header if title)
    setting = ", ".join(f"{role}: ..." for role in roles)
    pronoun = "them" if len(roles) > 1 else "it"
    return [f"no column for {' or '.join(roles)} among {titles}; name {pronoun} with `columns: {{{setting}}}`"]


def _missing_units(table: Table, amounts: dict[str, int]) -> list[str]:
    titles_by_setting: dict[str, list[str]] = {}
    for role, column in amounts.items():
        if setting := missing_unit(table, role, column):
            titles_by_setting.setdefault(setting, []).append(repr(table.header[column]))
    needs = [f"for {' and '.join(titles)}, set {setting}" for setting, titles in titles_by_setting.items()]
    return [f"the header gives no unit: {'; '.join(needs)}"] if needs else []


def _open_day_order(table: Table, spec: SessionFile, events: dict[str, TimeColumns]) -> list[str]:
    """What the next attempt would stop at."""
    fields_by_column = {columns[0]: split_times(table.text(columns[0])) for columns in events.values()}
    try:
        is_day_first(table, spec.day_first, fields_by_column)
    except InputError as error:
        return [str(error).removeprefix(f"{table.place()}, ")]
    return []
