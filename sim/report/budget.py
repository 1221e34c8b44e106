"""What to say when a planner's budget buys no plan that meets the targets."""

import math

from sim.report import words
from sim.report.findings import Findings
from sim.report.words import quoted
from sim.study.base import is_number


def enough_words(needed_budget: float, currency: str) -> str:
    """Rounded up, so that it is still enough."""
    step = words.rounding_step(needed_budget, digits=3)
    return words.amount("capex", math.ceil(needed_budget / step) * step, currency)


def budget_verdict(found: Findings) -> str:
    """For a report about such a plan."""
    plan = quoted(found.lead)
    budget = _budget_words(found, found.lead)
    needed = found.short_of_budget[found.lead]
    if needed is None:
        return f"No plan was found that meets the targets. The nearest within the {budget} is {plan}."
    enough = enough_words(needed, found.currency)
    return f"The {budget} is too small for the targets; {enough} would do. The best plan found within it is {plan}."


def budget_reasons(found: Findings) -> list[str]:
    lines = []
    for plan in found.shown:
        if plan in found.short_of_budget:
            lines += _of_the_lead(found) if plan == found.lead else [_of_another_plan(found, plan)]
    return lines


def _of_the_lead(found: Findings) -> list[str]:
    lines = [_beyond_the_budget(found, found.lead)]
    if found.verdicts[found.lead] != "fail":
        lines.append(
            "The plan is not recommended: it fell short on the training periods, though this verdict does not prove it."
        )
    return lines


def _of_another_plan(found: Findings, plan: str) -> str:
    budget = _budget_words(found, plan)
    fell_short = f"Planner {quoted(plan)} found no plan within its {budget} that meets the targets"
    needed = found.short_of_budget[plan]
    cheapest = min(filter(found.is_usable, found.ranked), key=lambda other: _capex(found, other), default=None)
    if cheapest and (needed is None or _capex(found, cheapest) < needed):  # the study itself shows what would do
        capex = words.mean_words("capex", found.value(cheapest, "capex"), found.currency)
        return f"{fell_short}. Plan {quoted(cheapest)} meets them, and costs {capex}."
    if needed is None:
        return f"{fell_short}. {_beyond_the_budget(found, plan)}"
    enough = enough_words(needed, found.currency)
    return f"The {budget} for {quoted(plan)} is too small for the targets; {enough} would do."


def _beyond_the_budget(found: Findings, plan: str) -> str:
    needed = found.short_of_budget[plan]
    if needed is None:
        return "No larger budget was found that would do."
    cost = words.amount("capex", needed, found.currency)
    margin = "That includes a margin for the verdict's chance error, which more replications would shrink."
    return f"The cheapest plan found that meets the targets costs {cost}. {margin}"


def _capex(found: Findings, plan: str) -> float:
    return found.value(plan, "capex").mean


def _budget_words(found: Findings, plan: str) -> str:
    """`budget of 70,000 EUR`. A plug-in's default is not in the study, and gets no figure."""
    planner = found.entries[plan].planner
    stated = next((choice.options.get("budget") for choice in found.study.planners if choice.name == planner), None)
    return f"budget of {words.exactly('capex', stated, found.currency)}" if is_number(stated) else "budget"
