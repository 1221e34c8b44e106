"""The first screen: what to build, what it costs and earns, and whether it meets each target."""

import math
from dataclasses import dataclass, field

from sim.assess.catalogue import unit_of
from sim.report import headline, words
from sim.report.findings import VERDICT_ORDER, Findings
from sim.report.outcome import TARGET_STATES, Outcome
from sim.report.reasons import reasons
from sim.report.sweep_findings import SweepFindings
from sim.report.table import Cell, Gauge, Row, Table
from sim.report.words import Mean

# Both are assumed to fit the first screen.
_MOST_TARGETS = 12
_MOST_TILES = 4

_SERVICE_TILES = ("coverage", "delivered_kwh", "utilisation", "peak_import_kw")
_GAUGE_HEADROOM = 1.1  # so that neither the bar nor the mark touches the end


@dataclass(frozen=True)
class Tile:
    """One figure in large type."""

    label: str
    value: str
    unit: str
    small: str  # the line beneath


@dataclass(frozen=True)
class Cover:
    look: str  # pass, fail, undecided or plain
    verdict: str
    lines: list[str]
    evidence: str
    tiles: list[Tile] = field(default_factory=list)
    targets: Table | None = None


def run_cover(found: Findings) -> Cover:
    return Cover(
        look="fail" if found.cuts_off_load(found.lead) else found.standing(found.lead) or "plain",
        verdict=headline.verdict_words(found),
        lines=[headline.equipment_words(found), *reasons(found)],
        evidence=f"{words.count(len(found.ranked), 'plan')}, tried on {found.periods}",
        tiles=[_tile(found, metric) for metric in _tile_metrics(found)],
        targets=_targets(found),
    )


def _tile_metrics(found: Findings) -> list[str]:
    """Money first. Where the study says little of it, service fills the row."""

    def mean(metric: str) -> float:
        return found.value(found.lead, metric).mean

    metrics = ["capex"]
    if mean("yearly_cash_flow") != 0:
        metrics.append(found.yearly_gain_metric)
    if found.counts_what_stands:
        metrics.insert(0, "npv_added")
    elif mean("npv") != -mean("capex"):
        metrics.append("npv")
    if found.has_income:
        metrics.append("payback_years")
    metrics += _SERVICE_TILES
    measured = [metric for metric in metrics if not math.isnan(mean(metric))]
    return measured[:_MOST_TILES]


def _tile(found: Findings, metric: str) -> Tile:
    value = found.value(found.lead, metric)
    interval = words.interval(metric, value)
    label = words.label(metric)
    small = f"95%: {interval}" if interval else ""
    if metric == "capex":
        label = "Cost to build"
        small = "paid at the start"
    elif metric == "yearly_cash_flow":
        label = "Running cost a year" if value.mean < 0 else "Earnings a year"
        small = "net of any income" if value.mean < 0 else "after running costs"
        if found.wears_batteries(found.lead):
            small += ", before new batteries"
        value = Mean.without_interval(abs(value.mean))
    elif metric == "yearly_cash_flow_added":
        label = "Change in earnings a year"
        small = "against keeping what exists"
    elif metric == found.gain_metric and found.study.costs:
        label = "NPV added" if found.counts_what_stands else label
        label += f", {words.count(found.study.costs.years, 'year')}"
    elif metric == "payback_years":
        label = "Pays back in"
    elif metric == "delivered_kwh":
        label += f" in {words.count(words.counted_days(found.study.calendar), 'day')}"
    unit = unit_of(metric, found.currency) if math.isfinite(value.mean) else ""
    return Tile(label, words.mean_words(metric, value), unit, small)


def _targets(found: Findings) -> Table | None:
    outcomes = found.outcomes[found.lead]
    if not outcomes:
        return None
    worst_first = sorted(outcomes, key=lambda outcome: VERDICT_ORDER[outcome.verdict], reverse=True)
    rows = [_target_row(outcome, found.currency) for outcome in worst_first[:_MOST_TARGETS]]
    left_out = worst_first[_MOST_TARGETS:]
    caption = ""
    if left_out:
        met = sum(outcome.verdict == "pass" for outcome in left_out)
        caption = f"And {words.count(len(left_out), 'more target')}, of which {met:,} met."
    header = ["Target", "Must be", "Simulated", "95% interval", "", ""]
    return Table("", header, rows, caption, text_columns=2)


def _target_row(outcome: Outcome, currency: str) -> Row:
    return [
        Cell(outcome.name, outcome.where),
        words.bounds(outcome.metric, outcome.least, outcome.most, currency),
        Cell(outcome.mean_words(currency), look="strong"),
        Cell(words.interval(outcome.metric, outcome.value), look="faint"),
        Cell("", look=outcome.verdict, gauge=_gauge(outcome)),
        Cell(TARGET_STATES[outcome.verdict].capitalize(), look=f"badge {outcome.verdict}"),
    ]


def _gauge(outcome: Outcome) -> Gauge | None:
    """The mean and its one bound on a scale from zero, where that makes sense."""
    if len(outcome.bounds) > 1:
        return None
    mean = outcome.value.mean
    bound = outcome.bounds[0]
    if not (0 <= mean < math.inf and bound > 0):
        return None
    one_percent = _GAUGE_HEADROOM * max(mean, bound) / 100
    return Gauge(bar_pct=round(mean / one_percent, 1), mark_pct=round(bound / one_percent, 1))


def sweep_cover(found: SweepFindings) -> Cover:
    verdict, *lines = headline.sweep_headline(found)
    return Cover(_sweep_look(found), verdict, lines, _sweep_evidence(found))


def _sweep_look(found: SweepFindings) -> str:
    """The best verdict at any point."""
    if not found.results or (found.passing and not found.usable):
        return "fail"
    for verdict in ("pass", "undecided", "fail"):
        if found.points_with(verdict):
            return verdict
    return "plain"


def _sweep_evidence(found: SweepFindings) -> str:
    sweep = f"A sweep of {words.listed(found.keys)}"
    counts = found.replications
    if not counts:
        return sweep
    replications = words.count(max(counts), "replication")
    if len(counts) > 1:
        replications = f"{min(counts):,} to {replications}"
    return f"{sweep}, with {replications} at each point"
