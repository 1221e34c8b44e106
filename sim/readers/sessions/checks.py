"""What is doubtful in a session log: repeated rows and implausible values."""

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.tables.table import Table
from sim.readers.times import zones

_PLAIN = {"arrival", "energy_kwh", "departure", "max_kw", "battery_kwh", "soc_arrival"}
_MOST_KW = 1500


def duplicates(table: Table, frame: pd.DataFrame) -> np.ndarray:
    """Repeats of a whole row, or of an id with the same values. A plain table lists drivers, who may well be alike."""
    duplicate = np.zeros(len(frame), bool)
    alike = frame[frame.duplicated(["arrival", "energy_kwh"], keep=False)]
    has_id = ~alike["id"].isin(["", -1])
    telling = has_id | (alike["station"] != "") | alike["departure"].notna()
    telling &= not _PLAIN.issuperset(title.lower() for title in table.header if title)
    if count := int(alike[~telling].duplicated().sum()):
        table.reading.facts.append(f"{count:,} rows repeat another; with no id or station, each counts as a driver")
    alike = alike[telling]
    if len(alike):
        rows = alike.index.to_numpy()
        whole = pd.DataFrame(
            {at: text.take(rows).dictionary_encode().indices for at, text in enumerate(table.cells.columns)}
        )
        duplicate[rows] = whole.duplicated().to_numpy() | (alike.duplicated() & has_id[alike.index]).to_numpy()
    repeated = frame[frame.duplicated("arrival", keep=False).to_numpy() & ~duplicate]
    twins = repeated.drop(columns="id").duplicated() & (repeated["energy_kwh"] > 0) & (repeated["station"] != "")
    twins |= repeated.duplicated(["id", "arrival", "station"]) & ~repeated["id"].isin(["", -1])
    if twins.any():
        table.reading.warnings.append(
            f"{twins.sum():,} sessions repeat another's id and arrival, or its station, times and energy, but differ "
            f"elsewhere; they are kept (the first is at {table.cells.counted_in} {table.cells.numbers[twins.idxmax()]})"
        )
    return duplicate


def describe(frame: pd.DataFrame, reading: Reading) -> None:
    local = zones.naive(frame["local_arrival"])
    energy_kwh, stay_minutes = frame["energy_kwh"], frame["stay_minutes"]
    days = len(np.unique(local.astype("datetime64[D]")))
    reading.facts.append(
        f"{len(frame):,} sessions, {energy_kwh.sum():,.1f} kWh, on {days:,} days "
        f"from {zones.show(local[0])} to {zones.show(local[-1])}"
    )
    if stay_minutes.notna().any():
        still_open = int(stay_minutes.isna().sum())
        ending = f"; {still_open:,} sessions have no departure, and leave when charged" if still_open else ""
        reading.facts.append(f"mean stay {stay_minutes.mean():,.1f} min{ending}")
    if empty := int((energy_kwh == 0).sum()):
        reading.facts.append(f"{empty:,} sessions took no energy; they are kept, because they occupy a charger")
    if (stations := frame["station"].nunique()) > 1:
        reading.facts.append(f"{stations:,} stations, taken together; `where: {{station: ...}}` picks some")
    if 1 < len(plugs := frame["plug_type"].unique()) <= 10:
        reading.facts.append(f"plug types {', '.join(sorted(plugs))}; `where: {{plug_type: ...}}` picks some")


def warn_of_implausible(frame: pd.DataFrame, reading: Reading) -> None:
    for role, low, high, setting in (
        ("energy_kwh", 0.1, 1000, "energy_unit"),
        ("max_kw", 0.5, _MOST_KW, "power_unit"),
        ("battery_kwh", 1, 2000, "energy_unit"),
    ):
        values = frame[role][frame[role] > 0]
        if len(values) and not low <= values.median() <= high:
            reading.warnings.append(f"a typical {role} of {values.median():,.4g} is implausible; check `{setting}`")
        elif count := int((values > 2 * high).sum()):
            reading.warnings.append(f"{count:,} sessions have an implausible {role}, up to {values.max():,.0f}")
    if count := int((frame["stay_minutes"] > 30 * 1440).sum()):
        reading.warnings.append(f"{count:,} sessions stay for over 30 days, and hold a charger all that time")
    if count := int((frame["energy_kwh"] > _MOST_KW * (frame["stay_minutes"] + 1) / 60).sum()):
        reading.warnings.append(
            f"{count:,} sessions took more energy than {_MOST_KW:,} kW gives in their stay; check the times and units"
        )
    arrivals = zones.naive(frame["arrival"])
    if len(gaps := np.diff(arrivals)) and gaps.max() > 2 * 365 * zones.DAY:
        before, after = (zones.show(arrivals[gaps.argmax() + n])[:10] for n in (0, 1))
        reading.warnings.append(f"no session between {before} and {after}; look for a wrong date")
