"""The decision in a few plain sentences, for the first screen and the terminal."""

import math

from sim.report import words
from sim.report.budget import budget_verdict, enough_words
from sim.report.findings import Findings
from sim.report.reasons import reasons
from sim.report.sweep_findings import Result, SweepFindings
from sim.report.words import quoted
from sim.runlog.folder import Folder


def headline(folder: Folder) -> list[str]:
    """Plain text, names unescaped. The first sentence is the verdict."""
    if folder.manifest["kind"] == "sweep":
        return sweep_headline(SweepFindings(folder))
    found = Findings(folder)
    return [verdict_words(found), equipment_words(found), *_money_words(found), *reasons(found)]


def verdict_words(found: Findings) -> str:
    plan = quoted(found.lead)
    verdict = found.verdicts[found.lead]
    is_the_only_plan = len(found.ranked) == 1
    if found.lead in found.short_of_budget:
        return budget_verdict(found)
    if verdict == "fail":
        which = "The only one" if is_the_only_plan else "The nearest"
        return f"No plan that was tried meets every target. {which} is {plan}."
    if verdict == "undecided":
        return f"No plan is proven yet. Plan {plan} fails no target, but is not shown to meet them all."
    if found.cuts_off_load(found.lead):
        unserved = words.amount("unserved_load_kwh", found.value(found.lead, "unserved_load_kwh").mean, found.currency)
        but = "meets the targets, but " if verdict == "pass" else ""
        return f"No plan is recommended. Plan {plan} {but}cuts off {unserved} of other load."
    if verdict == "pass":
        targets = "every target" if len(found.study.targets) > 1 else "the target"
        return f"Recommended: plan {plan}. It meets {targets}."
    if is_the_only_plan:
        return f"The only plan is {plan}. The study sets no targets."
    if found.folder.recommended:
        return f"Recommended, on money alone: plan {plan}. The study sets no targets."
    return f"No plan is recommended, since the study has neither targets nor costs. The first is {plan}."


def equipment_words(found: Findings) -> str:
    policies = [f"{phrase[0].upper()}{phrase[1:]}." for phrase in found.policy_phrases(found.lead)]
    return " ".join([_what_it_has(found), *policies])


def _what_it_has(found: Findings) -> str:
    design = found.design(found.lead)
    equipment = words.equipment(design)
    import_kw = design["import_kw"].iloc[0]  # NaN if unlimited
    if len(design) > 1 or math.isnan(import_kw):
        return f"It has {equipment}."
    if import_kw > 0:
        return f"It has {equipment}, on a grid connection of {words.size(import_kw)} kW."
    return f"It has {equipment}, and takes nothing from the grid."


def _money_words(found: Findings) -> list[str]:
    costs = found.study.costs
    if costs is None:
        return []
    capex = found.value(found.lead, "capex").mean
    yearly_cash_flow = found.value(found.lead, found.yearly_gain_metric).mean
    npv = found.value(found.lead, found.gain_metric)

    to_build = f"It costs {words.amount('capex', capex, found.currency)} to build"
    if yearly_cash_flow == 0 and npv.mean == -capex and not found.counts_what_stands:
        return [f"{to_build}. The study gives it no income and no running costs."]

    cash = words.amount("yearly_cash_flow", abs(yearly_cash_flow), found.currency)
    to_run = f"earns {cash} a year after running costs" if yearly_cash_flow > 0 else f"a net {cash} a year to run"
    if found.counts_what_stands:
        to_run = f"earns {cash} a year {'less' if yearly_cash_flow < 0 else 'more'} than what exists"
    if found.wears_batteries(found.lead):
        to_run += ", before new batteries"

    years = words.count(costs.years, "year")
    value = words.with_interval("npv", npv, found.currency)
    if not found.counts_what_stands:
        return [f"{to_build} and {to_run}.", f"Its net present value over {years} is {value}{_payback_words(found)}."]
    in_all = words.amount("npv", found.value(found.lead, "npv").mean, found.currency)
    return [
        f"Against keeping what exists, its net present value over {years} is {value}{_payback_words(found)}.",
        f"With what the existing chargers earn anyway, that value is {in_all}.",
        f"{to_build} and {to_run}.",
    ]


def _payback_words(found: Findings) -> str:
    """The end of a sentence."""
    payback_years = found.value(found.lead, "payback_years")
    if not found.value(found.lead, "capex").mean > 0:
        return ""
    if math.isfinite(payback_years.mean):
        return f", and it pays back in {words.amount('payback_years', payback_years.mean, found.currency)}"
    return ", and it never pays back" if found.counts_what_stands and payback_years.low == math.inf else ""


def sweep_headline(found: SweepFindings) -> list[str]:
    all_points = words.count(len(found.settings), "point")
    if not found.results:
        first_problem = list(found.problems.values())[:1]
        return [f"No plan was found at any of the {all_points}.", *first_problem]

    passing = found.points_with("pass")
    undecided = found.points_with("undecided") - passing
    if all(result.short_of_budget and result.needed_budget for result in found.results):
        lines = [f"The budget is too small for the targets: no plan is recommended at any of the {all_points}."]
    elif found.passing and not found.usable:
        lines = [f"No plan is recommended at any of the {all_points}."]
    elif not found.has_targets:
        lines = [f"{all_points} simulated, with no targets to judge them by."]
    elif passing:
        lines = [f"A plan meets every target at {len(passing):,} of {all_points}."]
    elif undecided:
        lines = [f"No plan is shown to meet every target at any of the {all_points}."]
    else:
        lines = [f"No plan that was tried meets every target at any of the {all_points}."]

    if found.best:
        lines += _best_of_sweep(found, found.best)
    lines += _budgets_too_small(found)
    if cutting := len(found.passing) - len(found.usable):
        lines.append(f"Passed over for cutting off other load: {words.count(cutting, 'result')}.")
    if undecided:
        lines.append(f"At {words.count(len(undecided), 'point')} the best verdict is undecided.")
    if not passing:
        lines += _most_missed_target(found)
    if found.points_with_no_plan:
        lines.append(f"At {words.count(len(found.points_with_no_plan), 'point')} no plan was found.")
    return lines


def _budgets_too_small(found: SweepFindings) -> list[str]:
    short = [result for result in found.results if result.short_of_budget]
    lines = []
    if needed := [(result.needed_budget, result.point) for result in short if result.needed_budget]:
        points = words.count(len({point for _, point in needed}), "point")
        least, most = (enough_words(budget, found.currency) for budget, _ in (min(needed), max(needed)))
        enough = least if least == most else f"{least} to {most}, by the point,"
        lines.append(f"At {points} a planner's budget is too small; {enough} would do.")
    if hopeless := {result.point for result in short if not result.needed_budget}:
        points = words.count(len(hopeless), "point")
        lines.append(f"At {points} a planner found no plan that meets the targets, within its budget or beyond.")
    return lines


def _best_of_sweep(found: SweepFindings, best: Result) -> list[str]:
    gain = found.gain_metric
    highest = f"The highest {words.label(gain).lower()} found"
    if found.has_targets:
        highest += " that meets the targets"
    npv = words.with_interval(gain, best[gain], found.currency)
    capex = words.amount("capex", best["capex"].mean, found.currency)
    where = f"plan {quoted(best.plan)} at {found.setting(best.point)}"
    lines = [f"{highest} is {npv}: {where}, which costs {capex} to build."]
    close_behind = [result for result in found.usable if best[gain].low <= result[gain].mean < best[gain].mean]
    if close_behind:
        others_lie = words.count(len(close_behind), "other result lies", "other results lie")
        lines.append(f"{others_lie} within that interval.")
    return lines


def _most_missed_target(found: SweepFindings) -> list[str]:
    failed = found.targets[found.targets["verdict"] == "fail"]
    if failed.empty:
        return []
    misses = failed.drop_duplicates(["point", "plan", "metric"])["metric"].value_counts()
    return [f"The target missed most often is {quoted(words.label(misses.index[0]))}."]
