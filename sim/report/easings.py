"""What easing each target or limit would be worth, in a planner's words."""

import math
from typing import NamedTuple

from sim.assess.catalogue import CATALOGUE
from sim.report import words
from sim.report.table import MOST_ROWS, Cell, Row, Table
from sim.runlog.refinement import Easing
from sim.study.study import Study

_POWER_FLOOR = "min_power_share"
_MARGIN = "margin"
# These have no one value, and are eased by dropping them.
_DROPPED = {
    _MARGIN: "no margin for the verdict's chance error",
    "filled_share": "letting cars leave short",
    "kept_service": "giving up the proposal's service",
}
_MOST_IN_A_LINE = 2  # beside the floor on power
_GAIN_DIGITS = 2  # assumed: a short search knows no more


class _Limit(NamedTuple):
    name: str
    unit: str = ""  # or `money`, or `share` for one that is shown in percent


_LIMITS = {
    "budget": _Limit("The budget", "money"),
    "room.chargers": _Limit("The room for chargers"),
    "room.waiting_spaces": _Limit("The room for waiting spaces"),
    "room.pv_kw": _Limit("The room for PV", "kW"),
    "room.battery_kwh": _Limit("The room for a battery", "kWh"),
    "room.turbines": _Limit("The room for wind turbines"),
    "grid.import_kw": _Limit("The grid's import limit", "kW"),
    "grid.export_kw": _Limit("The grid's export limit", "kW"),
    "required.chargers": _Limit("The funder's least number of chargers"),
    "required.kw_each": _Limit("The funder's power for each charger", "kW"),
    _POWER_FLOOR: _Limit("The floor on power", "share"),
    "min_waiting_spaces": _Limit("The least number of waiting spaces"),
    "min_charger_kw": _Limit("The least power of a charger", "kW"),
    "max_charger_kw": _Limit("The most power of a charger", "kW"),
    "filled_share": _Limit("The energy that those who plug in get"),
    "kept_service": _Limit("The proposal's service"),
    _MARGIN: _Limit("The margin for the verdict's chance error"),
}
# In place of the key, for those that need a word of explanation.
_SMALL_PRINT = {
    _POWER_FLOOR: "min_power_share: supply, as a share of what the cars could draw at once",
    "filled_share": "kept at 99% of the proposal's; a target on delivered_share takes its place",
    "kept_service": "kept where no target guards it; a target on coverage or delivered_share takes its place",
    _MARGIN: "more replications would come nearer to none",
}


def easings_table(study: Study, easings: list[Easing], counts_penalties: bool = False) -> Table | None:
    if not easings:
        return None
    names_sites = len(study.sites) > 1 and any(easing.sites for easing in easings)
    rows = []
    for easing in _most_valuable_first(easings)[:MOST_ROWS]:
        row: Row = [Cell(_name(easing.key), _SMALL_PRINT.get(easing.key, easing.key))]
        if names_sites:
            row.append(_where(study, easing))
        row += _from_and_to(easing, study.currency)
        if easing.npv_gain > 0:
            row.append(Cell(f"about {_gain_words(easing, study.currency)}", look="strong"))
        else:
            row.append(Cell("none found", look="faint"))
        rows.append(row)
    text_header = ["Limit", "Where"] if names_sites else ["Limit"]
    header = [
        *text_header,
        "Now",
        "Eased to",
        "Gain in net present value" + (", less penalties" if counts_penalties else ""),
    ]
    caption = (
        "Each limit was eased alone, so the gains do not add up. A gain is what one plan, found in a short search, "
        "added on the training periods; planning again may gain more. It counts the study's costs, and no other price "
        "of easing the limit."
    )
    if any(easing.npv_gain <= 0 for easing in easings):
        caption += ' "None found" means that the search found no better plan, and not that none exists.'
    return Table("What easing each limit would be worth", header, rows, caption, text_columns=len(text_header))


def easings_line(study: Study, easings: list[Easing]) -> list[str]:
    """The most valuable ones, and always the floor on power, which the user may never have asked for."""
    ranked = _most_valuable_first(easings)
    gaining = [easing for easing in ranked if easing.npv_gain > 0 and easing.key not in (_POWER_FLOOR, _MARGIN)]
    valuable = gaining[:_MOST_IN_A_LINE] or [easing for easing in ranked if easing.key == _MARGIN]
    phrases = [_phrase(study, easing) for easing in ranked if easing in valuable or easing.key == _POWER_FLOOR]
    return [f"Easing a limit: {'; '.join(phrases)}."] if phrases else []


def _phrase(study: Study, easing: Easing) -> str:
    name = _name(easing.key)
    phrase = name if name == easing.key else name[0].lower() + name[1:]
    if easing.key == _POWER_FLOOR:  # a default, so its key is in no file of the user's
        phrase += f" ({easing.key})"
    if len(study.sites) > 1 and easing.sites:
        phrase += f" at {_where(study, easing)}"
    if easing.key in _DROPPED:
        phrase = _DROPPED[easing.key]
    elif easing.eased_to is not None:
        phrase += f" to {_from_and_to(easing, study.currency)[1]}"
    if easing.npv_gain > 0:
        return f"{phrase} gains about {_gain_words(easing, study.currency)}"
    return f"{phrase} gave no better plan"


def _most_valuable_first(easings: list[Easing]) -> list[Easing]:
    return sorted(easings, key=lambda easing: -easing.npv_gain)


def _gain_words(easing: Easing, currency: str) -> str:
    step = words.rounding_step(easing.npv_gain, _GAIN_DIGITS)
    return words.amount("npv", max(round(easing.npv_gain / step), 1) * step, currency)


def _where(study: Study, easing: Easing) -> str:
    if len(easing.sites) in (0, len(study.sites)):
        return "all sites"
    return words.listed(easing.sites, most=3)


def _target_metric(key: str) -> str | None:
    """Of a key such as `targets.loss_rate.max`. A metric's name may have dots of its own."""
    block, _, rest = key.partition(".")
    metric = rest.rpartition(".")[0]
    return metric if block == "targets" and metric.partition(".")[0] in CATALOGUE else None


def _name(key: str) -> str:
    if metric := _target_metric(key):
        return f"The target on {words.quoted(words.label(metric))}"
    return _LIMITS.get(key, _Limit(key)).name


def _from_and_to(easing: Easing, currency: str) -> tuple[str, str]:
    if easing.key in _DROPPED:
        return "kept", "none"
    return _value_words(easing.key, easing.value, currency), _value_words(easing.key, easing.eased_to, currency)


def _value_words(key: str, value: float | None, currency: str) -> str:
    if value is None:
        return "varies"
    if math.isinf(value):
        return "no limit"
    if metric := _target_metric(key):
        return words.exactly(metric, value, currency, digits=8)
    unit = _LIMITS.get(key, _Limit(key)).unit
    if unit == "share":
        return words.percent(value)
    if unit == "money":
        return words.amount("capex", value, currency)
    return f"{value:,.6g} {unit}".rstrip()
