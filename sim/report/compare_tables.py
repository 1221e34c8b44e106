"""A comparison of runs as tables of text, for the terminal."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sim.assess.catalogue import describe, unit_of
from sim.report import words
from sim.report.compare import Comparison
from sim.report.words import Mean


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int
    notes: list[str]


def comparison_tables(comparison: Comparison) -> Iterator[TextTable]:
    """The plans, then one narrow table for each metric that matters to any of the runs."""
    sides, first = comparison.sides, comparison.first
    plans = [
        [side.name, plan, words.equipment(side.found.design(plan)), side.found.verdicts[plan] or ""]
        for side in sides
        for plan in side.found.verdicts
    ]
    notes = [f"Differences are from plan {words.quoted(comparison.baseline)} in {first.name}."]
    notes += [line for side in sides[1:] for line in comparison.remarks(side)]
    yield TextTable("Plans", ["run", "plan", "equipment", "verdict"], plans, 3, notes)
    metrics = list(dict.fromkeys(metric for side in sides for metric in side.found.key_metrics))
    table = comparison.table(metrics)
    header = ["run", "plan", "mean", "difference", "95% interval of it"]
    for metric in metrics:
        having = [side.found for side in sides if metric in side.found.metrics]
        unit = " or ".join(dict.fromkeys(unit_of(metric, found.currency) for found in having))
        unit = "differences in % points" if describe(metric).unit == "share" else unit
        rows = [_row(comparison, row) for row in table[table["metric"] == metric].itertuples()]
        yield TextTable(words.titled(metric, unit), header, rows, 2, [])


def _row(comparison: Comparison, row: Any) -> list[str]:
    cells = [row.run, row.plan, words.mean_words(row.metric, Mean(row.mean, row.ci_low, row.ci_high))]
    if (row.run, row.plan) == (comparison.first.name, comparison.baseline):
        return [*cells, "baseline", ""]
    difference = Mean(row.difference, row.difference_low, row.difference_high)
    return [*cells, words.change(row.metric, difference.mean), words.change_interval(row.metric, difference)]
