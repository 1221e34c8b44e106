"""The decision in a few plain sentences, for the first screen and the terminal."""

import math
from collections.abc import Callable

from sim.report import words
from sim.report.findings import Findings, Outcome
from sim.report.sweep_findings import SweepFindings
from sim.report.words import quoted
from sim.runlog.folder import Folder

# When a metric is worth a remark, and the remark.
_POOR: dict[str, tuple[Callable[[float], bool], str]] = {
    "coverage": (lambda share: share < 0.9, "only {} of trips get all the charge that they want"),
    "mean_wait_minutes": (lambda minutes: minutes > 15, "drivers wait {} on average"),
    "stranded_rate": (lambda share: share > 0.001, "{} of commutes run out of charge"),
    "unserved_load_kwh": (lambda kwh: kwh > 1, "{} of the other load goes unserved"),
    "added_violation_hours": (lambda hours: hours > 0, "it breaks a limit of the network for {}"),
}


def headline(folder: Folder) -> list[str]:
    """Plain text, names unescaped. The first sentence is the verdict."""
    if folder.manifest["kind"] == "sweep":
        return sweep_headline(SweepFindings(folder))
    found = Findings(folder)
    return [verdict_words(found), build_words(found), *money_words(found), *reasons(found)]


def verdict_words(found: Findings) -> str:
    plan, alone = quoted(found.lead), len(found.ranked) == 1
    verdict = found.verdicts[found.lead]
    if verdict == "fail":
        return f"No plan meets every target. {'The only plan' if alone else 'The nearest'} is {plan}."
    if verdict == "undecided":
        return f"No plan is proven yet. Plan {plan} fails no target, but is not shown to meet them all."
    if verdict == "pass":
        return f"Recommended: plan {plan}. It meets {'every' if len(found.study.targets) > 1 else 'the'} target."
    if alone:
        return f"The only plan is {plan}. The study sets no targets."
    if found.folder.recommended:
        return f"Recommended, on money alone: plan {plan}. The study sets no targets."
    return f"No plan is recommended, since the study has neither targets nor costs. The first is {plan}."


def build_words(found: Findings) -> str:
    design = found.design(found.lead)
    grid_kw = design["import_kw"].iloc[0] if len(design) == 1 else math.nan
    grid = f", on a grid connection of {words.size(grid_kw)} kW" if grid_kw > 0 else ", and takes nothing from the grid"
    return f"It has {words.equipment(design)}{'' if math.isnan(grid_kw) else grid}."


def money_words(found: Findings) -> list[str]:
    costs = found.study.costs
    if costs is None:
        return []
    capex, yearly, npv, payback = (
        found.value(found.lead, metric) for metric in ("capex", "yearly_cash_flow", "npv", "payback_years")
    )
    invested, cash = (words.amount("capex", value, found.currency) for value in (capex.mean, abs(yearly.mean)))
    if not yearly.mean and npv.mean == -capex.mean:
        return [f"It costs {invested} to build. The study gives it no income and no running costs."]
    running = f"earns {cash} a year after running costs" if yearly.mean > 0 else f"a net {cash} a year to run"
    running += ", before new batteries" * found.wears_batteries(found.lead)
    years = words.count(costs.years, "year")
    worth = f"Its net present value over {years} is {words.with_interval('npv', npv, found.currency)}"
    if capex.mean > 0 and math.isfinite(payback.mean):
        worth += f", and it pays back in {words.amount('payback_years', payback.mean, '')}"
    return [f"It costs {invested} to build and {running}.", f"{worth}."]


def reasons(found: Findings) -> list[str]:
    """Why this plan and no other, or what stands in the way."""
    verdict = found.verdicts[found.lead]
    if verdict in ("pass", None):
        return [*_service(found), *_against_rivals(found), *_loss(found), *_open_rival(found), *_unpriced(found)]
    unmet = sorted((o for o in found.outcomes[found.lead] if o.verdict != "pass"), key=lambda o: o.verdict != "fail")
    lines = [_unmet_words(found, outcome) for outcome in unmet[:4]]
    lines += [f"{words.count(len(unmet) - 4, 'more target')} not met."] if len(unmet) > 4 else []
    return lines + (_what_binds(found) if verdict == "fail" else _how_to_decide(found, unmet))


def _service(found: Findings) -> list[str]:
    """Poor service that no target speaks of. A recommendation must not hide it."""
    targets = {metric.removeprefix("added_") for metric in found.study.targets}  # a bound on all bounds the part
    means = {m: found.value(found.lead, m).mean for m in _POOR if m.removeprefix("added_") not in targets}
    facts = [
        _POOR[metric][1].format(words.amount(metric, mean, ""))
        for metric, mean in means.items()
        if _POOR[metric][0](mean)
    ]
    if not facts:
        return []
    return [f"{'No target covers this' if found.study.targets else 'On service'}: {words.listed(facts)}."]


def _against_rivals(found: Findings) -> list[str]:
    rivals = [plan for plan in found.ranked[1:] if found.verdicts[plan] in ("pass", None)]
    if not rivals:
        return _why_not_the_others(found)
    if "npv" not in found.metrics:
        fewest = f"Of the {len(rivals) + 1} plans that pass, none has fewer chargers. The study has no costs."
        return [fewest] if found.folder.recommended else []
    lead = found.difference(found.lead, rivals[0], "npv")
    if lead.mean == 0:
        return [f"Plan {quoted(rivals[0])} has the same net present value."]
    by = words.amount("npv", lead.mean, found.currency)
    line = f"Its net present value is {by} above that of {quoted(rivals[0])}, the next best"
    line += " that passes" * bool(found.study.targets)
    if lead.low > 0:
        return [f"{line}."]
    return [f"{line}, but {'one replication cannot tell that from' if math.isnan(lead.low) else 'that may be'} chance."]


def _why_not_the_others(found: Findings) -> list[str]:
    if len(found.ranked) > 3:
        return [f"None of the other {len(found.ranked) - 1:,} plans is shown to meet the targets."]
    lines = []
    for plan in found.ranked[1:]:
        verdict = found.verdicts[plan]
        names = words.listed(
            [quoted(outcome.name) for outcome in found.outcomes[plan] if outcome.verdict == verdict], 3
        )
        lines.append(f"Plan {quoted(plan)} {'misses' if verdict == 'fail' else 'is undecided on'} {names}.")
    return lines


def _loss(found: Findings) -> list[str]:
    npv, costs = found.value(found.lead, "npv"), found.study.costs
    if costs is None or not found.has_income:
        return []
    rate = f"{100 * costs.discount_rate:g}%"
    if npv.low < 0 < npv.high:
        return [f"It may or may not earn back its cost at a discount rate of {rate}."]
    return [f"It does not earn back its cost at a discount rate of {rate}."] if npv.mean < 0 else []


def _unpriced(found: Findings) -> list[str]:
    """Equipment that `costs` leaves out is free, which flatters the plan."""
    costs, design = found.study.costs, found.design(found.lead)
    if costs is None:
        return []
    kinds = {
        "PV": ("pv_kw", costs.pv_per_kw),
        "wind power": ("wind_kw", costs.wind_per_kw),
        "battery": ("battery_kwh", costs.battery_per_kwh),
        "chargers": ("chargers", costs.charger_price(1)),
    }
    free = [name for name, (column, price) in kinds.items() if design[column].any() and not price]
    return [f"The study puts no price on its {words.listed(free)}."] if free else []


def _open_rival(found: Findings) -> list[str]:
    def npv(plan: str) -> float:
        return found.value(plan, "npv").mean

    richer = [plan for plan in found.ranked if found.verdicts[plan] == "undecided" and npv(plan) > npv(found.lead)]
    if not richer:
        return []
    rival = max(richer, key=npv)
    more = words.amount("npv", npv(rival) - npv(found.lead), found.currency)
    return [f"Plan {quoted(rival)} would be worth {more} more, if it proved to meet the targets."]


def _unmet_words(found: Findings, outcome: Outcome) -> str:
    state = "Missed" if outcome.verdict == "fail" else "Undecided"
    target = words.bounds(outcome.metric, outcome.least, outcome.most, found.currency)
    start = f"{state}: {quoted(outcome.name)} should be {target}"
    if math.isnan(outcome.value.mean):
        return f"{start}, but there was nothing to measure it on."
    spread = words.interval(outcome.metric, outcome.value)
    parts = outcome.mean_words(found.currency), f"(95% interval {spread})" * bool(spread), outcome.where
    return f"{start}, and is {' '.join(filter(None, parts))}."


def _what_binds(found: Findings) -> list[str]:
    failed = [{o.metric: o.name for o in outcomes if o.verdict == "fail"} for outcomes in found.outcomes.values()]
    by_all = [quoted(name) for metric, name in failed[0].items() if all(metric in other for other in failed)]
    lines = []
    if len(failed) > 1:
        clash = "The targets bind together: no one of them stops every plan, but each plan misses at least one."
        lines.append(f"What binds: every plan misses {words.listed(by_all)}." if by_all else clash)
    return lines + _limits_reached(found)


def _limits_reached(found: Findings) -> list[str]:
    """Facts that point at what to enlarge."""
    limits_kw = found.design(found.lead).set_index("site")["import_kw"]
    peaks = found.folder.table("summary", plan=found.lead, metric="peak_import_kw").set_index("site")["mean"]
    full = limits_kw[(limits_kw > 0) & (peaks.reindex(limits_kw.index) >= 0.999 * limits_kw)]
    facts = []
    if math.isfinite(busy := found.value(found.lead, "utilisation").mean):
        facts.append(f"its chargers are occupied {busy:.0%} of the time")
    if len(limits_kw) == 1 and len(full):
        facts.append(f"its import reaches the limit of {words.size(full.iloc[0])} kW")
    elif len(full):
        facts.append(f"its import reaches the limit at {words.listed(list(full.index), 4)}")
    if (anyway := found.value(found.lead, "baseline_violation_hours").mean) > 0:
        facts.append(f"the network breaks a limit for {words.size(anyway)} hours even with no EVs")
    return [f"In {quoted(found.lead)}, {words.listed(facts)}."] if facts else []


def _how_to_decide(found: Findings, unmet: list[Outcome]) -> list[str]:
    if all(math.isnan(outcome.value.mean) for outcome in unmet):
        return []
    return [f"The evidence is {found.periods}. More replications, or a plan with more margin, may settle it."]


def sweep_headline(found: SweepFindings) -> list[str]:
    points, with_plan = len(found.settings), {result.point for result in found.results}
    passing = {result.point for result in found.results if result.verdict == "pass"}
    still_open = {result.point for result in found.results if result.verdict == "undecided"} - passing
    total = words.count(points, "point")
    if not with_plan:
        return [f"No plan was found at any of the {total}.", *list(dict.fromkeys(found.problems.values()))[:1]]
    if found.targets.empty:
        lines = [f"{total} simulated, with no targets to judge them by."]
    elif passing:
        lines = [f"A plan meets every target at {len(passing):,} of {total}."]
    else:
        lines = [f"No plan {'is shown to meet' if still_open else 'meets'} every target at any of the {total}."]
    if best := found.best:
        npv = words.with_interval("npv", best["npv"], found.currency)
        capex = words.amount("capex", best["capex"].mean, found.currency)
        among = "" if found.targets.empty else " that meets the targets"
        where = f"plan {quoted(best.plan)} at {found.setting(best.point)}"
        lines.append(f"The highest net present value{among} is {npv}: {where}, which costs {capex} to build.")
        if alike := sum(best["npv"].low <= r["npv"].mean < best["npv"].mean for r in found.passing):
            lines.append(f"{words.count(alike, 'other result lies', 'other results lie')} within that interval.")
    if still_open:
        lines.append(f"At {words.count(len(still_open), 'point')} the best verdict is undecided.")
    if not passing and len(failed := found.targets[found.targets["verdict"] == "fail"]):
        most_missed = failed.drop_duplicates(["point", "plan", "metric"])["metric"].value_counts().index[0]
        lines.append(f'The target missed most often is "{words.label(most_missed)}".')
    if points > len(with_plan):
        lines.append(f"At {words.count(points - len(with_plan), 'point')} no plan was found.")
    return lines
