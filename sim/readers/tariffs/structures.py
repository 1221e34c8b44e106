"""The periods, tiers and schedules of a URDB tariff's energy and demand charges."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

from sim.readers.tariffs.fields import Entry, TariffError, as_entry, is_set, list_of, number, unit_of, unwrapped
from sim.readers.tariffs.rates import MEAN_MONTH_DAYS, Rates, Schedule, Tier

# kW in each unit of demand. A mechanical horsepower is 745.7 W; kVA is taken at a power factor of 1 (assumed).
KW_IN = {"kw": 1.0, "kva": 1.0, "hp": 0.7457}
_TIER_KEYS = {"rate", "adj", "max", "unit", "sell"}
_DEMAND_UNIT_KEYS = {"demandratestructure": "demandrateunit", "flatdemandstructure": "flatdemandunit"}


def time_of_use_rates(entry: Entry, charge: str, warnings: list[str]) -> Rates | None:
    """`charge` is 'energy' or 'demand', with which the keys begin."""
    structure = f"{charge}ratestructure"
    keys = (f"{charge}weekdayschedule", f"{charge}weekendschedule")
    periods = _periods(entry, structure, warnings)
    if not periods:
        if structure not in entry and is_set(entry.get(keys[0])):
            raise TariffError(f"{structure}: missing, though {keys[0]} names its periods")
        return None
    if len(periods) > 1 and (missing := [key for key in keys if key not in entry]):
        raise TariffError(f"{' and '.join(missing)}: missing, though {structure} has {len(periods)} periods")

    def schedule(key: str) -> Schedule:
        months = list_of(entry.get(key, [[0] * 24] * 12), key, length=12)
        return tuple(_period_numbers(list_of(hours, key, length=24), key, structure, len(periods)) for hours in months)

    return Rates(periods, schedule(keys[0]), schedule(keys[1]))


def flat_demand_rates(entry: Entry, warnings: list[str]) -> Rates | None:
    """A flat demand charge has one period in each month, which holds at all hours."""
    structure = "flatdemandstructure"
    periods = _periods(entry, structure, warnings)
    if not periods:
        return None
    key = "flatdemandmonths"
    default = [0] * 12 if len(periods) == 1 else None
    months = list_of(entry.get(key, default), key, length=12)
    all_day = tuple((period,) * 24 for period in _period_numbers(months, key, structure, len(periods)))
    return Rates(periods, weekday=all_day, weekend=all_day)


def _period_numbers(values: list[Any], key: str, structure: str, period_count: int) -> tuple[int, ...]:
    numbers = [number(value, key) for value in values]
    for value in numbers:
        if value not in range(period_count):
            raise TariffError(
                f"{key}: period {value:g} is not among the {period_count} of {structure}, which count from 0"
            )
    return tuple(map(int, numbers))


def _periods(entry: Entry, structure: str, warnings: list[str]) -> tuple[tuple[Tier, ...], ...]:
    """Empty if the tariff has no such charge, or has it in a unit that cannot be billed."""
    if not entry.get(structure):
        return ()
    periods = []
    for index, period in enumerate(list_of(entry[structure], structure)):
        key = f"{structure}[{index}]"
        rows = _tier_rows(period, key)
        unknown = {name for row in rows for name in row.keys() - _TIER_KEYS if is_set(row[name])}
        warnings += [f"{structure}: `{name}` in its tiers is not billed" for name in sorted(unknown)]
        if structure in _DEMAND_UNIT_KEYS:
            unit = entry.get(_DEMAND_UNIT_KEYS[structure], entry.get("demandunit", "kW"))
            tiers = _demand_tiers(rows, key, unit, warnings)
        else:
            tiers = _energy_tiers(rows, key, warnings)
        periods.append(_nested_in_blocks(tiers, key))
    return tuple(periods)


def _tier_rows(period: object, key: str) -> list[Entry]:
    """A period is a list of tiers, such a list under a key like `energyRateTiers`, or a single tier."""
    if isinstance(period, dict):
        lists = [value for name, value in as_entry(period).items() if name.endswith("structure")]
        period = lists[0] if lists else [period]
    rows = list_of(period or [{}], key)
    if not all(isinstance(unwrapped(row), dict) for row in rows):
        raise TariffError(f'{key}: expected tiers such as {{"rate": 0.1}}')
    return [as_entry(row) for row in rows]


def _plain_tier(row: Entry, key: str, warnings: list[str]) -> Tier:
    if not row.keys() & {"rate", "adj", "sell"}:
        if row.keys() - _TIER_KEYS:
            raise TariffError(f"{key}: a tier has no rate")
        warnings.append(f"{key}: a tier has no rate, so it is billed as free")
    return Tier(
        price=number(row.get("rate", 0), key) + number(row.get("adj", 0), key),
        up_to=number(row.get("max", 0), key) or math.inf,  # the database has 0 for no limit
        sell=number(row.get("sell", 0), key),
    )


def _split_daily(unit: object) -> tuple[str, bool]:
    """The unit without its 'daily', and whether it had one."""
    text = unit_of(unit).removeprefix("$/")
    for ending in (" daily", "/day", "-day"):
        if text.endswith(ending):
            return text.removesuffix(ending), True
    return text.removesuffix("/month").removesuffix("-month").removesuffix(" monthly"), False


def _energy_tiers(rows: list[Entry], key: str, warnings: list[str]) -> list[Tier]:
    tiers = []
    unit = "kWh"
    for row in rows:
        unit = row.get("unit", unit)  # a tier with no unit has that of the one before
        tier = _plain_tier(row, key, warnings)
        measure, daily = _split_daily(unit)
        energy, _, demand = measure.partition("/")
        if energy != "kwh" or (demand and demand not in KW_IN):
            warnings.append(f"{_structure(key)}: tiers in {unit} are not billed; the first price holds for every kWh")
            return [_plain_tier(rows[0], key, warnings)]
        if demand == "kva":
            warnings.append(_kva_warning(key, unit))
        tiers.append(replace(tier, up_to=tier.up_to / KW_IN.get(demand, 1), daily=daily, per_kw=bool(demand)))
    return tiers


def _demand_tiers(rows: list[Entry], key: str, stated_unit: object, warnings: list[str]) -> list[Tier]:
    """With prices per kW and month, whatever the tariff's unit."""
    tiers = []
    for row in rows:
        # A tier's own `kW` says nothing against the tariff's `kW daily`.
        unit = stated_unit if unit_of(row.get("unit", "kW")) == "kw" else row["unit"]
        tier = _plain_tier(row, key, warnings)
        measure, daily = _split_daily(unit)
        if measure not in KW_IN:
            warnings.append(f"{_structure(key)}: demand in {unit} is not billed")
            return [Tier(0)]
        if measure == "kva" and tier.price:
            warnings.append(_kva_warning(key, unit))
        per_kw_month = tier.price / KW_IN[measure] * (MEAN_MONTH_DAYS if daily else 1)
        tiers.append(Tier(per_kw_month, tier.up_to * KW_IN[measure], priced_by_day=daily))
    return tiers


def _structure(key: str) -> str:
    """Without the period's number, so that a warning is given once for all periods."""
    return key.partition("[")[0]


def _kva_warning(key: str, unit: object) -> str:
    return f"{_structure(key)} is in {unit}: each kW is billed as one kVA, which is too few below a power factor of 1"


def _nested_in_blocks(tiers: list[Tier], key: str) -> tuple[Tier, ...]:
    """As in NREL's SAM, tiers in kWh among those in kWh/kW are steps inside a block of kWh/kW.

    A tier in kWh/kW that is followed by steps only heads their block. Steps at the start lie in the first block.
    """
    blocks = [index for index, tier in enumerate(tiers) if tier.per_kw]
    nested: list[Tier] = []
    block = tiers[blocks[0]] if blocks else None
    for index, tier in enumerate(tiers):
        if not blocks or index > blocks[-1]:
            nested.append(tier)
        elif not tier.per_kw:
            nested.append(replace(tier, block=block))
        elif index == blocks[-1] or tiers[index + 1].per_kw:
            nested.append(tier)
        else:
            block = tier
    _check_limits_rise(nested, key)
    last = replace(nested[-1], up_to=math.inf)  # the last price holds beyond any max
    return (*nested[:-1], last)


def _check_limits_rise(tiers: list[Tier], key: str) -> None:
    for before, tier in pairwise(tiers):
        are_alike = (before.daily, before.per_kw, before.block) == (tier.daily, tier.per_kw, tier.block)
        is_endless = before.up_to == math.inf and before.block is None
        if before.up_to < 0 or is_endless or (are_alike and tier.up_to < before.up_to):
            raise TariffError(f"{key}: each tier but the last needs a max above that of the one before")
