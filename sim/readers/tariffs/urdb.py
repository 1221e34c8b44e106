"""Tariffs from the OpenEI Utility Rate Database. What we do not bill is refused by name."""

import math
from pathlib import Path
from typing import Any

from sim.readers.reading import Reading
from sim.readers.tariffs.rates import Rates, Schedule, Tier, UrdbTariff
from sim.readers.text import parse_json, read_bytes, to_utf8
from sim.study.errors import InputError

Entry = dict[str, Any]  # a JSON object, with its keys in lower case

_NOT_BILLED = {
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
    "coincidentratestructure": "a coincident demand charge",
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "demandreactivepowercharge": "a reactive power charge",
}
_DEMAND_UNIT_KEYS = ("demandrateunit", "flatdemandunit", "demandunits")
_FREE_TEXT_KEYS = ("energyattrs", "demandattrs", "fixedattrs", "energykeyvals", "demandkeyvals", "fixedkeyvals")
_TIER_KEYS = {"rate", "adj", "max", "unit", "sell"}
# The units of a tier's `max` that we bill. The first holds where a tier names none.
_ENERGY_UNITS = ("kwh", "kwh daily")
_DEMAND_UNITS = ("kw",)
_HIGHEST_PLAUSIBLE_PER_KWH = 5  # assumed; URDB prices are in dollars


class _TariffError(Exception):
    """A fault at a key of the tariff. `read_urdb` adds the file's name."""


def read_urdb(path: str) -> tuple[UrdbTariff, Reading]:
    name = Path(path).name
    data, encoding = to_utf8(name, read_bytes(path))
    document = parse_json(name, data)
    try:
        entry = _only_entry(document)
        tariff = _tariff(entry)
    except _TariffError as error:
        raise InputError(f"{name}: {error}") from None

    reading = Reading(name, "tariff")
    reading.facts.append(f"URDB tariff in {encoding}" + (f": {tariff.name}" if tariff.name else ""))
    _describe_charges(tariff, reading)
    _warn_of_unapplied_terms(entry, reading)
    return tariff, reading


def _only_entry(document: object) -> Entry:
    """A file has the tariff itself, a list with one tariff, or such a list under `items`."""
    if isinstance(document, dict):
        document = _as_entry(document).get("items", document)
    if not isinstance(document, list):
        return _as_entry(document)
    if len(document) != 1:
        raise _TariffError(f"it holds {len(document)} tariffs; keep exactly one")
    return _as_entry(document[0])


def _tariff(entry: Entry) -> UrdbTariff:
    _refuse_what_is_not_billed(entry)
    energy = _time_of_use_rates(entry, "energy", _ENERGY_UNITS)
    demand = _time_of_use_rates(entry, "demand", _DEMAND_UNITS)
    flat_demand = _flat_demand_rates(entry)
    if not (energy or demand or flat_demand):
        raise _TariffError(
            "not a URDB tariff: it has no energyratestructure, demandratestructure or flatdemandstructure"
        )
    for charge, rates in (("energy", energy), ("demand", demand)):
        if not rates and _is_set(entry.get(f"{charge}weekdayschedule")):
            raise _TariffError(f"{charge}ratestructure: missing, though {charge}weekdayschedule names its periods")

    fixed_per_month, fixed_per_day = _fixed_charge(entry)
    return UrdbTariff(
        name=", ".join(str(entry[key]) for key in ("utility", "name") if key in entry),
        energy=energy,
        demand=demand,
        flat_demand=flat_demand,
        fuel_per_kwh=_fuel_per_kwh(entry),
        fixed_per_month=fixed_per_month,
        fixed_per_day=fixed_per_day,
    )


def _refuse_what_is_not_billed(entry: Entry) -> None:
    for key, feature in _NOT_BILLED.items():
        if _is_set(entry.get(key)):
            raise _TariffError(f"{key}: {feature} is not billed; remove the key to go on without it")
    for key in _DEMAND_UNIT_KEYS:
        if _unit(entry.get(key, "kW")) not in _DEMAND_UNITS:
            raise _TariffError(f"{key}: demand in {entry[key]} is not billed, only in kW")


def _fixed_charge(entry: Entry) -> tuple[float, float]:
    """Per month and per day. A tariff has one or the other."""
    if "fixedchargefirstmeter" not in entry:  # the older layout
        return _number(entry.get("fixedmonthlycharge", 0), "fixedmonthlycharge"), 0
    amount = _number(entry["fixedchargefirstmeter"], "fixedchargefirstmeter")
    unit = _unit(entry.get("fixedchargeunits", "$/month"))
    if unit == "$/day":
        return 0, amount
    if unit == "$/month":
        return amount, 0
    if unit == "$/year":
        return amount / 12, 0
    raise _TariffError(f"fixedchargeunits: {unit} is not billed, only $/day, $/month and $/year")


def _fuel_per_kwh(entry: Entry) -> tuple[float, ...]:
    key = "fueladjustmentsmonthly"
    months = _list(entry.get(key) or [0] * 12, key, length=12)
    return tuple(_number(value, key) for value in months)


def _time_of_use_rates(entry: Entry, charge: str, units: tuple[str, ...]) -> Rates | None:
    """`charge` is 'energy' or 'demand', with which the keys begin."""
    structure = f"{charge}ratestructure"
    periods = _periods(entry, structure, units)
    if not periods:
        return None

    def schedule(key: str) -> Schedule:
        months = []
        for month in _list(entry.get(key), key, length=12):
            hours = _list(month, key, length=24)
            months.append(_period_numbers(hours, key, structure, len(periods)))
        return tuple(months)

    return Rates(periods, schedule(f"{charge}weekdayschedule"), schedule(f"{charge}weekendschedule"))


def _flat_demand_rates(entry: Entry) -> Rates | None:
    """A flat demand charge has one period in each month, which holds at all hours."""
    structure = "flatdemandstructure"
    periods = _periods(entry, structure, _DEMAND_UNITS)
    if not periods:
        return None
    key = "flatdemandmonths"
    default = [0] * 12 if len(periods) == 1 else None
    months = _list(entry.get(key, default), key, length=12)
    all_day = tuple((period,) * 24 for period in _period_numbers(months, key, structure, len(periods)))
    return Rates(periods, weekday=all_day, weekend=all_day)


def _period_numbers(values: list[Any], key: str, structure: str, period_count: int) -> tuple[int, ...]:
    for value in values:
        if _number(value, key) not in range(period_count):
            raise _TariffError(
                f"{key}: period {value} is not among the {period_count} of {structure}, which count from 0"
            )
    return tuple(int(float(value)) for value in values)


def _periods(entry: Entry, structure: str, units: tuple[str, ...]) -> tuple[tuple[Tier, ...], ...]:
    if not entry.get(structure):
        return ()
    periods = _list(entry[structure], structure)
    return tuple(_tiers(period, f"{structure}[{number}]", units) for number, period in enumerate(periods))


def _tiers(period: object, key: str, units: tuple[str, ...]) -> tuple[Tier, ...]:
    tiers: list[Tier] = []
    unit = units[0]
    for tier in map(_as_entry, _list(period, key)):
        _check_tier_keys(tier, key)
        unit = _unit(tier.get("unit", unit))  # a tier with no unit has that of the one before
        if unit not in units:
            raise _TariffError(f"{key}: tiers in {tier['unit']} are not billed")
        price = _number(tier.get("rate", 0), key) + _number(tier.get("adj", 0), key)
        starts_at = tiers[-1].up_to if tiers else 0
        up_to = _number(tier["max"], key) if "max" in tier else math.inf
        if up_to <= starts_at:
            raise _TariffError(f"{key}: each tier but the last needs a max above that of the one before")
        tiers.append(Tier(price, up_to, daily=unit == "kwh daily"))
    return (*tiers[:-1], Tier(tiers[-1].price))  # the last price holds beyond any max


def _check_tier_keys(tier: Entry, key: str) -> None:
    if "rate" not in tier and "adj" not in tier:
        raise _TariffError(f"{key}: a tier has no rate")
    if unknown := set(tier) - _TIER_KEYS:
        raise _TariffError(f"{key}: {min(unknown)} is not billed")
    if _is_set(tier.get("sell")):
        raise _TariffError(f"{key}: a sell rate is not billed; remove it, and give the study's tariff a `sell` price")


def _describe_charges(tariff: UrdbTariff, reading: Reading) -> None:
    charges = (
        ("energy", tariff.energy, "kWh"),
        ("demand", tariff.demand, "kW"),
        ("flat demand", tariff.flat_demand, "kW"),
    )
    for label, rates, unit in charges:
        if not rates:
            continue
        prices = [tier.price for tiers in rates.periods for tier in tiers]
        most_tiers = max(len(tiers) for tiers in rates.periods)
        reading.facts.append(
            f"{label}: {len(rates.periods)} periods, up to {most_tiers} tiers, "
            f"{min(prices):g} to {max(prices):g} per {unit}"
        )
        if unit == "kWh" and max(prices) > _HIGHEST_PLAUSIBLE_PER_KWH:
            reading.warnings.append(f"an energy price of {max(prices):g} per kWh is implausible")
    fixed = f"{tariff.fixed_per_day:g} a day" if tariff.fixed_per_day else f"{tariff.fixed_per_month:g} a month"
    reading.facts.append(f"fixed charge: {fixed}")


def _warn_of_unapplied_terms(entry: Entry, reading: Reading) -> None:
    if free_text := [key for key in _FREE_TEXT_KEYS if entry.get(key)]:
        reading.warnings.append(f"the free-text terms under {' and '.join(free_text)} are not billed")
    if rules := entry.get("dgrules"):
        reading.warnings.append(f"dgrules ({rules}) is not applied; exports earn the study's `sell` price")
    if window := entry.get("demandwindow"):
        reading.warnings.append(
            f"demandwindow is {window} minutes; peaks are metered over the calendar's `step_minutes`"
        )


def _as_entry(value: object) -> Entry:
    """A JSON object without its empty values. Anything else has no keys."""
    if not isinstance(value, dict):
        return {}
    return {key.strip().lower(): item for key, item in value.items() if item not in (None, "")}


def _is_set(value: object) -> bool:
    """Whether a feature is more than an empty or zero entry."""
    if isinstance(value, dict):
        return any(_is_set(item) for key, item in value.items() if key.lower() in ("rate", "adj"))
    if isinstance(value, list):
        return any(_is_set(item) for item in value)
    return value not in (None, 0, "0", "")


def _unit(value: object) -> str:
    return str(value).strip().lower()


def _number(value: Any, key: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise _TariffError(f"{key}: expected a number, found {value!r}")
    return number


def _list(value: object, key: str, length: int | None = None) -> list[Any]:
    if isinstance(value, list) and value and length in (None, len(value)):
        return value
    raise _TariffError(f"{key}: expected a list" + (f" of {length}" if length else " that is not empty"))
