"""Tariffs from the OpenEI Utility Rate Database. What we do not bill is refused by name."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from sim.readers.reading import Reading
from sim.readers.text import parse_json, read_bytes, to_utf8
from sim.study.calendar import Timeline
from sim.study.errors import InputError

Schedule = tuple[tuple[int, ...], ...]
"""The period of each of 24 hours in each of 12 months."""

_NOT_BILLED = {
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum charge",
    "annualmincharge": "a minimum charge",
    "coincidentratestructure": "a coincident demand charge",
    "demandratchetpercentage": "a demand ratchet",
    "lookbackpercent": "a demand ratchet",
    "demandreactivepowercharge": "a reactive power charge",
}
_REMARKS = ("energyattrs", "demandattrs", "fixedattrs", "energykeyvals", "demandkeyvals", "fixedkeyvals")


@dataclass(frozen=True)
class Tier:
    price: float  # per kWh or per kW, with its adjustment
    up_to: float = math.inf  # kWh a month or kW
    daily: bool = False  # `up_to` is kWh a day


@dataclass(frozen=True)
class Rates:
    """The tiers of each period, and when each period holds."""

    periods: tuple[tuple[Tier, ...], ...]
    weekday: Schedule
    weekend: Schedule


@dataclass(frozen=True)
class UrdbTariff:
    name: str
    energy: Rates | None
    demand: Rates | None  # on each period's own peak
    flat_demand: Rates | None  # on the month's peak
    fuel_per_kwh: tuple[float, ...] = (0.0,) * 12
    fixed_per_month: float = 0
    fixed_per_day: float = 0


class _Wrong(Exception):
    """A fault at a key of the tariff."""


def read_urdb(path: str) -> tuple[UrdbTariff, Reading]:
    name = Path(path).name
    data, encoding = to_utf8(name, read_bytes(path))
    found = parse_json(name, data)
    found = _lowered(found).get("items", found) if isinstance(found, dict) else found
    if isinstance(found, list) and len(found) != 1:
        raise InputError(f"{name}: it holds {len(found)} tariffs; keep exactly one")
    found = found[0] if isinstance(found, list) else found
    entry = _lowered(found) if isinstance(found, dict) else {}
    try:
        tariff = _tariff(entry)
    except _Wrong as error:
        raise InputError(f"{name}: {error}") from None
    reading = Reading(name, "tariff", [f"URDB tariff in {encoding}" + (f": {tariff.name}" if tariff.name else "")])
    for label, rates in (("energy", tariff.energy), ("demand", tariff.demand), ("flat demand", tariff.flat_demand)):
        if rates:
            prices = [tier.price for tiers in rates.periods for tier in tiers]
            reading.facts.append(
                f"{label}: {len(rates.periods)} periods, up to {max(map(len, rates.periods))} tiers, "
                f"{min(prices):g} to {max(prices):g} per {'kWh' if label == 'energy' else 'kW'}"
            )
            if label == "energy" and max(prices) > 5:
                reading.warnings.append(f"an energy price of {max(prices):g} per kWh is implausible")
    fixed = f"{tariff.fixed_per_day:g} a day" if tariff.fixed_per_day else f"{tariff.fixed_per_month:g} a month"
    reading.facts.append(f"fixed charge: {fixed}")
    if remarks := [key for key in _REMARKS if entry.get(key)]:
        reading.warnings.append(f"the free-text terms under {' and '.join(remarks)} are not billed")
    if entry.get("dgrules"):
        reading.warnings.append(f"dgrules ({entry['dgrules']}) is not applied; exports earn the study's `sell` price")
    if window := entry.get("demandwindow"):
        reading.warnings.append(
            f"demandwindow is {window} minutes; peaks are metered over the calendar's `step_minutes`"
        )
    return tariff, reading


def _lowered(entry: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in entry.items() if value not in (None, "")}


def _number(value: Any, key: str) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise _Wrong(f"{key}: expected a number, found {value!r}")


def _charges(value: Any) -> bool:
    """Whether a feature is more than an empty or zero entry."""
    if isinstance(value, dict):
        return any(_charges(item) for key, item in value.items() if key.lower() in ("rate", "adj"))
    return any(map(_charges, value)) if isinstance(value, list) else value not in (None, 0, "0", "")


def _tariff(entry: dict[str, Any]) -> UrdbTariff:
    for key, feature in _NOT_BILLED.items():
        if _charges(entry.get(key)):
            raise _Wrong(f"{key}: {feature} is not billed; remove the key to go on without it")
    for key in ("demandrateunit", "flatdemandunit", "demandunits"):
        if str(entry.get(key, "kW")).strip().lower() != "kw":
            raise _Wrong(f"{key}: demand in {entry[key]} is not billed, only in kW")
    energy, demand = (_rates(entry, f"{kind}ratestructure", kind) for kind in ("energy", "demand"))
    flat = _rates(entry, "flatdemandstructure", "flatdemand")
    if not (energy or demand or flat):
        raise _Wrong("not a URDB tariff: it has no energyratestructure, demandratestructure or flatdemandstructure")
    for kind, rates in (("energy", energy), ("demand", demand)):
        if not rates and _charges(entry.get(f"{kind}weekdayschedule")):
            raise _Wrong(f"{kind}ratestructure: missing, though {kind}weekdayschedule names its periods")
    fixed_key = "fixedchargefirstmeter" if "fixedchargefirstmeter" in entry else "fixedmonthlycharge"
    fixed = _number(entry.get(fixed_key, 0), fixed_key)
    per = str(entry.get("fixedchargeunits", "$/month")).strip().lower() if "first" in fixed_key else "$/month"
    if per not in ("$/day", "$/month", "$/year"):
        raise _Wrong(f"fixedchargeunits: {per} is not billed, only $/day, $/month and $/year")
    fuel = _list(entry.get("fueladjustmentsmonthly") or [0] * 12, 12, "fueladjustmentsmonthly")
    return UrdbTariff(
        name=", ".join(str(entry[key]) for key in ("utility", "name") if key in entry),
        energy=energy,
        demand=demand,
        flat_demand=flat,
        fuel_per_kwh=tuple(_number(value, "fueladjustmentsmonthly") for value in fuel),
        fixed_per_month={"$/month": fixed, "$/year": fixed / 12}.get(per, 0),
        fixed_per_day=fixed if per == "$/day" else 0,
    )


def _list(value: Any, length: int | None, key: str) -> list[Any]:
    if not isinstance(value, list) or not value or len(value) != (length or len(value)):
        raise _Wrong(f"{key}: expected a list" + (f" of {length}" if length else " that is not empty"))
    return value


def _rates(entry: dict[str, Any], key: str, kind: str) -> Rates | None:
    if not entry.get(key):
        return None
    periods = tuple(_tiers(tiers, f"{key}[{at}]", kind) for at, tiers in enumerate(_list(entry[key], None, key)))

    def period(value: Any, where: str) -> int:
        if _number(value, where) not in range(len(periods)):
            raise _Wrong(f"{where}: period {value} is not among the {len(periods)} of {key}, which count from 0")
        return int(float(value))

    def schedule(where: str) -> Schedule:
        months = _list(entry.get(where), 12, where)
        return tuple(tuple(period(value, where) for value in _list(hours, 24, where)) for hours in months)

    if kind != "flatdemand":
        return Rates(periods, schedule(f"{kind}weekdayschedule"), schedule(f"{kind}weekendschedule"))
    months = _list(entry.get("flatdemandmonths", [0] * 12 if len(periods) == 1 else None), 12, "flatdemandmonths")
    all_day = tuple((period(value, "flatdemandmonths"),) * 24 for value in months)
    return Rates(periods, all_day, all_day)


def _tiers(entries: Any, key: str, kind: str) -> tuple[Tier, ...]:
    tiers: list[Tier] = []
    unit = "kwh" if kind == "energy" else "kw"
    for entry in _list(entries, None, key):
        tier = _lowered(entry) if isinstance(entry, dict) else {}
        if "rate" not in tier and "adj" not in tier:
            raise _Wrong(f"{key}: a tier has no rate")
        if unknown := set(tier) - {"rate", "adj", "max", "unit", "sell"}:
            raise _Wrong(f"{key}: {min(unknown)} is not billed")
        if _charges(tier.get("sell")):
            raise _Wrong(f"{key}: a sell rate is not billed; remove it, and give the study's tariff a `sell` price")
        unit = str(tier.get("unit", unit)).strip().lower()
        if unit not in (("kwh", "kwh daily") if kind == "energy" else ("kw",)):
            raise _Wrong(f"{key}: tiers in {tier['unit']} are not billed")
        price = _number(tier.get("rate", 0), key) + _number(tier.get("adj", 0), key)
        up_to = _number(tier["max"], key) if "max" in tier else math.inf
        if up_to <= (tiers[-1].up_to if tiers else 0):
            raise _Wrong(f"{key}: each tier but the last needs a max above that of the one before")
        tiers.append(Tier(price, up_to, unit == "kwh daily"))
    return (*tiers[:-1], Tier(tiers[-1].price))  # the last price holds beyond any max


@lru_cache(maxsize=32)
def periods_on(rates: Rates, timeline: Timeline) -> np.ndarray:
    """The period of each step."""
    schedules = np.array([rates.weekday, rates.weekend])
    weekend = (timeline.hour_of_week >= 5 * 24).astype(int)
    return schedules[weekend, _month_of_year(timeline), timeline.hour_of_week % 24]


def _month_of_year(timeline: Timeline) -> np.ndarray:
    return (timeline.month + timeline.calendar.start.month - 1) % 12


def marginal_prices(tariff: UrdbTariff, timeline: Timeline) -> tuple[np.ndarray, float]:
    """First-tier prices for planning: per kWh in each step, and per kW-month for a peak that recurs in every period."""
    per_kwh = np.array(tariff.fuel_per_kwh)[_month_of_year(timeline)]
    if rates := tariff.energy:
        per_kwh = per_kwh + np.array([tiers[0].price for tiers in rates.periods])[periods_on(rates, timeline)]
    per_kw = np.zeros(timeline.month[-1] + 1)
    for rates in filter(None, (tariff.demand, tariff.flat_demand)):
        occurs = np.zeros((len(per_kw), len(rates.periods)))
        occurs[timeline.month, periods_on(rates, timeline)] = 1
        per_kw += occurs @ [tiers[0].price for tiers in rates.periods]
    return per_kwh, float(per_kw.mean())
