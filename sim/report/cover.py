"""The first screen: what to build, what it costs and earns, and whether it meets each target."""

import math
from dataclasses import dataclass, field

from sim.assess.catalogue import unit_of
from sim.report import headline, words
from sim.report.findings import VERDICT_ORDER, Findings, Outcome
from sim.report.sweep_findings import SweepFindings
from sim.report.tables import Cell, Row, Table

_MOST_TARGETS = 12
_STATES = {"pass": "Met", "fail": "Missed", "undecided": "Undecided"}
_TILES = {
    "capex": "Cost to build",
    "yearly_cash_flow": "Earnings a year",
    "npv": "Net present value",
    "payback_years": "Pays back in",
}
_SERVICE_TILES = ("coverage", "delivered_kwh", "utilisation", "peak_import_kw")


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str
    small: str


@dataclass(frozen=True)
class Cover:
    look: str  # pass, fail, undecided or plain
    verdict: str
    lines: list[str]
    evidence: str
    tiles: list[Tile] = field(default_factory=list)
    targets: Table | None = None


def run_cover(found: Findings) -> Cover:
    lines = [headline.build_words(found), *headline.reasons(found)]
    evidence = f"{words.count(len(found.ranked), 'plan')}, tried on {found.periods}"
    tiles = [_tile(found, metric) for metric in _tile_metrics(found)]
    look = found.verdicts[found.lead] or "plain"
    return Cover(look, headline.verdict_words(found), lines, evidence, tiles, _targets(found))


def _tile_metrics(found: Findings) -> list[str]:
    """Money first. Where the study says little of it, service fills the row."""
    capex, yearly, npv = (found.value(found.lead, name).mean for name in ("capex", "yearly_cash_flow", "npv"))
    telling = {"capex": True, "yearly_cash_flow": yearly != 0, "npv": npv != -capex, "payback_years": found.has_income}
    names = [*(name for name in telling if telling[name]), *_SERVICE_TILES]
    return [name for name in names if not math.isnan(found.value(found.lead, name).mean)][:4]


def _tile(found: Findings, metric: str) -> Tile:
    value, label = found.value(found.lead, metric), _TILES.get(metric) or words.label(metric)
    spread, costs = words.interval(metric, value), found.study.costs
    small = f"95%: {spread}" * bool(spread)
    if metric == "yearly_cash_flow":
        label = "Running cost a year" if value.mean < 0 else label
        small = "after running costs" if value.mean >= 0 else "net of any income"
        small += ", before new batteries" * found.wears_batteries(found.lead)
        value = words.Mean(abs(value.mean), math.nan, math.nan)
    elif metric == "capex":
        small = "paid at the start"
    elif metric == "npv" and costs:
        label += f", {words.count(costs.years, 'year')}"
    elif metric == "delivered_kwh":
        label += f" in {words.count(found.study.calendar.days - found.study.calendar.warmup_days, 'day')}"
    unit = unit_of(metric, found.currency) if math.isfinite(value.mean) else ""
    return Tile(label, words.mean_words(metric, value), unit, small)


def _targets(found: Findings) -> Table | None:
    outcomes = found.outcomes[found.lead]
    if not outcomes:
        return None
    ordered = sorted(outcomes, key=lambda outcome: -VERDICT_ORDER[outcome.verdict])
    shown, rest = ordered[:_MOST_TARGETS], ordered[_MOST_TARGETS:]
    caption = f"And {words.count(len(rest), 'more target')}, of which {sum(o.verdict == 'pass' for o in rest):,} met."
    header = ["Target", "Must be", "Simulated", "95% interval", "", ""]
    return Table("", header, [_target_row(found, outcome) for outcome in shown], caption * bool(rest), text_columns=2)


def _target_row(found: Findings, outcome: Outcome) -> Row:
    return [
        Cell(outcome.name, outcome.where),
        words.bounds(outcome.metric, outcome.least, outcome.most, found.currency),
        Cell(outcome.mean_words(found.currency), look="strong"),
        Cell(words.interval(outcome.metric, outcome.value), look="faint"),
        Cell("", look=outcome.verdict, gauge=_gauge(outcome)),
        Cell(_STATES[outcome.verdict], look=f"badge {outcome.verdict}"),
    ]


def _gauge(outcome: Outcome) -> tuple[float, float] | None:
    """The mean and its bound on a scale from zero, where that makes sense."""
    mean, bounds = outcome.value.mean, [bound for bound in (outcome.least, outcome.most) if not math.isnan(bound)]
    if len(bounds) > 1 or not (0 <= mean < math.inf and bounds[0] > 0):
        return None
    scale = 1.1 * max(mean, bounds[0]) / 100
    return round(mean / scale, 1), round(bounds[0] / scale, 1)


def sweep_cover(found: SweepFindings) -> Cover:
    verdict, *lines = headline.sweep_headline(found)
    seen = {result.verdict for result in found.results} or {"fail"}
    look = next((look for look in ("pass", "undecided", "fail") if look in seen), "plain")
    evidence = f"A sweep of {words.listed(found.keys)}"
    if counts := found.replications:
        each = words.count(counts[-1], "replication")
        evidence += f", with {f'{counts[0]:,} to ' * (len(counts) > 1)}{each} at each point"
    return Cover(look, verdict, lines, evidence)
