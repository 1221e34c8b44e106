"""What to tell the user about a URDB tariff: what it charges, and what in it is not billed."""

import re

from sim.readers.tariffs.document import STRUCTURES
from sim.readers.tariffs.fields import Entry, is_set, unit_of
from sim.readers.tariffs.rates import UrdbTariff

_NOT_BILLED = {
    "coincidentratestructure": "a coincident demand charge",
    "demandreactivepowercharge": "a reactive power charge",
}
_FREE_TEXT_KEYS = ("energyattrs", "demandattrs", "fixedattrs", "energykeyvals", "demandkeyvals", "fixedkeyvals")
# Keys that are billed, are warned of by name, or carry no price. A site has one meter, so a further one costs nothing.
_KNOWN_KEYS = {
    *STRUCTURES, *_NOT_BILLED, *_FREE_TEXT_KEYS, "fixedchargefirstmeter", "fixedmonthlycharge", "fixedchargeeaaddl",
    "mincharge", "minmonthlycharge", "annualmincharge", "fueladjustmentsmonthly", "demandratchetpercentage",
    "lookbackpercent", "lookbackrange", "lookbackmonths",
}  # fmt: skip
_SOUNDS_PRICED = re.compile(r"charge|rate|price|fee|cost|tax|credit|discount|rider|adj|ratchet|structure|penalt|sell")
_SOUNDS_DESCRIPTIVE = re.compile(r"(unit|schedule|comments?|name|date|id|type|ur[il]|description|code|at)$")
_PART_OF_SERVICE = {
    "delivery": "is for delivery only, so the energy itself is not in the bill; add its price as `buy`",
    "energy": "is for energy only, so its delivery is not in the bill; add that as `buy` and the tariff's other keys",
}
_HIGHEST_PLAUSIBLE_PER_KWH = 5  # assumed; URDB prices are in dollars


def facts_of(tariff: UrdbTariff) -> list[str]:
    facts = []
    charges = (
        ("energy", tariff.energy, "kWh"),
        ("demand", tariff.demand, "kW"),
        ("flat demand", tariff.flat_demand, "kW"),
    )
    for label, rates, unit in charges:
        if rates:
            prices = [tier.price for tier in rates.tiers]
            most_tiers = max(len(tiers) for tiers in rates.periods)
            span = f"{min(prices):g} to {max(prices):g} per {unit}"
            by_day = " in a mean month, billed by the day" if any(tier.priced_by_day for tier in rates.tiers) else ""
            facts.append(f"{label}: {len(rates.periods)} periods, up to {most_tiers} tiers, {span}{by_day}")
    if tariff.energy and tariff.buys_exports:
        sell = [tier.sell for tier in tariff.energy.tiers]
        facts.append(f"exports earn {min(sell):g} to {max(sell):g} per kWh")
    fixed = f"{tariff.fixed_per_day:g} a day" if tariff.fixed_per_day else f"{tariff.fixed_per_month:g} a month"
    facts.append(f"fixed charge: {fixed}")
    minimums = {"day": tariff.minimum_per_day, "month": tariff.minimum_per_month, "year": tariff.minimum_per_year}
    facts += [f"minimum charge: {amount:g} a {span}" for span, amount in minimums.items() if amount]
    if ratchet := tariff.ratchet:
        facts.append(f"ratchet: up to {max(ratchet.shares):.0%} of the peaks of the last {ratchet.months} months")
    return facts


def warnings_of(entry: Entry, tariff: UrdbTariff) -> list[str]:
    """Those that hold for any study."""
    warnings = [f"{key}: {term} is not billed" for key, term in _NOT_BILLED.items() if is_set(entry.get(key))]
    warnings += [f"{key}: an unknown term, which is not billed" for key in entry if _is_unknown_price(key, entry[key])]
    if free_text := [key for key in _FREE_TEXT_KEYS if entry.get(key)]:
        warnings.append(f"the free-text terms under {' and '.join(free_text)} are not billed")
    service = unit_of(entry.get("servicetype", "")).removesuffix(" only")
    if service in _PART_OF_SERVICE:
        warnings.append(f"servicetype: the tariff {_PART_OF_SERVICE[service]}")
    elif not tariff.energy:
        warnings.append("it has no energyratestructure, so energy costs only what `buy` says")
    if tariff.ratchet and tariff.has_flat_demand and tariff.demand and any(t.price for t in tariff.demand.tiers):
        warnings.append("the ratchet is billed on flatdemandstructure, and not on the periods of demandratestructure")
    dearest = max(tier.price for tier in tariff.energy.tiers) if tariff.energy else 0
    if dearest > _HIGHEST_PLAUSIBLE_PER_KWH:
        warnings.append(f"an energy price of {dearest:g} per kWh is implausible")
    return warnings + _export_rules(entry, tariff)


def _is_unknown_price(key: str, value: object) -> bool:
    if key in _KNOWN_KEYS or _SOUNDS_DESCRIPTIVE.search(key) or isinstance(value, bool) or not is_set(value):
        return False
    has_price_inside = isinstance(value, dict | list) and "'rate'" in repr(value).lower()
    return has_price_inside or bool(_SOUNDS_PRICED.search(key) and re.search(r"\d", str(value)))


def _export_rules(entry: Entry, tariff: UrdbTariff) -> list[str]:
    """We bill what URDB calls Net Billing Instantaneous."""
    if "dgrules" in entry:
        if unit_of(entry["dgrules"]) == "net billing instantaneous":
            return []
        term = f"dgrules ({entry['dgrules']})"
    elif is_set(entry.get("usenetmetering")):
        term = "usenetmetering"
    else:
        return []
    price = "the tariff's sell rate" if tariff.buys_exports else "the study's `sell` price"
    return [f"{term} is not applied: each kWh imported is paid for, and each kWh exported earns {price}"]
