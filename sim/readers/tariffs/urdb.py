"""Tariffs from the OpenEI Utility Rate Database. A term that we cannot bill is named in a warning."""

import math
from pathlib import Path

from sim.readers.reading import Reading
from sim.readers.tariffs.document import NOT_A_TARIFF, read_entry
from sim.readers.tariffs.fields import Entry, TariffError, date_of, is_set, list_of, monthly_numbers, number, unit_of
from sim.readers.tariffs.rates import Ratchet, Scope, UrdbTariff
from sim.readers.tariffs.remarks import facts_of, warnings_of
from sim.readers.tariffs.structures import KW_IN, flat_demand_rates, time_of_use_rates
from sim.study.errors import InputError

_SPANS = {"day": "day", "daily": "day", "month": "month", "monthly": "month", "year": "year", "yearly": "year"}
_USUAL_LOOKBACK_MONTHS = 11  # assumed where a ratchet names no range: with the month itself, a year


def read_urdb(path: str, label: str | None = None) -> tuple[UrdbTariff, Reading]:
    """`label` picks one of several tariffs, by its label or its name."""
    name = Path(path).name
    warnings: list[str] = []
    try:
        entry, encoding = read_entry(path, label)
        tariff = _tariff(entry, warnings)
    except TariffError as error:
        raise InputError(f"{name}: {error}") from None
    title = f"URDB tariff in {encoding}" + (f": {tariff.name}" if tariff.name else "")
    warnings += warnings_of(entry, tariff)
    return tariff, Reading(name, "tariff", [title, *facts_of(tariff)], warnings=list(dict.fromkeys(warnings)))


def _tariff(entry: Entry, warnings: list[str]) -> UrdbTariff:
    energy = time_of_use_rates(entry, "energy", warnings)
    demand = time_of_use_rates(entry, "demand", warnings)
    flat_demand = flat_demand_rates(entry, warnings)
    if not (energy or demand or flat_demand):
        raise TariffError(NOT_A_TARIFF)
    # The API's older versions have a key for each span, and the newer ones a key and its unit.
    fixed = _by_span(entry, "fixedchargefirstmeter", "fixedchargeunit", warnings)
    fixed = fixed or _older_keys(entry, month="fixedmonthlycharge")
    minimum = _older_keys(entry, month="minmonthlycharge", year="annualmincharge")
    minimum |= _by_span(entry, "mincharge", "minchargeunit", warnings)
    return UrdbTariff(
        name=", ".join(str(entry[key]) for key in ("utility", "name") if key in entry),
        energy=energy,
        demand=demand,
        flat_demand=flat_demand,
        fuel_per_kwh=monthly_numbers(entry, "fueladjustmentsmonthly"),
        fixed_per_month=fixed.get("month", 0) + fixed.get("year", 0) / 12,
        fixed_per_day=fixed.get("day", 0),
        minimum_per_day=minimum.get("day", 0),
        minimum_per_month=minimum.get("month", 0),
        minimum_per_year=minimum.get("year", 0),
        ratchet=_ratchet(entry, warnings),
        scope=_scope(entry, warnings),
    )


def _by_span(entry: Entry, key: str, unit_key: str, warnings: list[str]) -> dict[str, float]:
    """The amount of a charge, under 'day', 'month' or 'year'. Empty if there is none to bill."""
    amount = number(entry.get(key, 0), key)
    if not amount:
        return {}
    unit = entry.get(unit_key, "$/month")
    span = unit_of(unit).removeprefix("$/").removeprefix("usd/")
    if span not in _SPANS:
        warnings.append(f"{key}: a charge in {unit} is not billed, only in $/day, $/month and $/year")
        return {}
    return {_SPANS[span]: amount}


def _older_keys(entry: Entry, **key_of_span: str) -> dict[str, float]:
    return {span: number(entry.get(key, 0), key) for span, key in key_of_span.items()}


def _ratchet(entry: Entry, warnings: list[str]) -> Ratchet | None:
    share = _share(number(entry.get("lookbackpercent", 0), "lookbackpercent"), "lookbackpercent")
    months = round(number(entry.get("lookbackrange", 0), "lookbackrange"))
    if months < 0:
        raise TariffError(f"lookbackrange: expected a number of months, found {months}")
    counts = [True] * 12
    if is_set(entry.get("lookbackmonths")):
        counts = [is_set(flag) for flag in list_of(entry["lookbackmonths"], "lookbackmonths", length=12)]
    key = "demandratchetpercentage"
    monthly_shares = [_share(value, key) for value in monthly_numbers(entry, key)]
    shares = tuple(max(share * flag, monthly) for flag, monthly in zip(counts, monthly_shares, strict=True))
    if any(shares):
        return Ratchet(shares, months or _USUAL_LOOKBACK_MONTHS)
    if months or is_set(entry.get("lookbackmonths")):
        warnings.append("lookbackrange or lookbackmonths is set without lookbackpercent, so no ratchet is billed")
    return None


def _share(value: float, key: str) -> float:
    """The database has both 0.8 and 80 for 80%."""
    if not 0 <= value <= 100:
        raise TariffError(f"{key}: expected a share from 0 to 1, found {value:g}")
    return value / 100 if value > 1 else value


def _scope(entry: Entry, warnings: list[str]) -> Scope:
    def amount(key: str) -> float:
        """0 if it is not given. These keys price nothing, so one that cannot be read does not stop the study."""
        try:
            return number(entry.get(key, 0), key)
        except TariffError as error:
            warnings.append(f"{error}, so it is not checked")
            return 0

    last_day = None
    if is_set(entry.get("enddate")) and not (last_day := date_of(entry["enddate"])):
        warnings.append(f"enddate: {entry['enddate']!r} is not a date such as 2025-12-31; the tariff may have expired")
    kw_in_unit = KW_IN.get(unit_of(entry.get("demandunit", "kW")), 1)
    return Scope(
        last_day=last_day,
        peak_kw=(amount("peakkwcapacitymin") * kw_in_unit, amount("peakkwcapacitymax") * kw_in_unit or math.inf),
        month_kwh=(amount("peakkwhusagemin"), amount("peakkwhusagemax") or math.inf),
        demand_window_minutes=amount("demandwindow"),
    )
