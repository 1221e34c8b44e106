"""The report's table of a sweep."""

from sim.report import words
from sim.report.budget import enough_words
from sim.report.sweep_findings import SIZES, Result, SweepFindings, setting_words
from sim.report.table import MOST_ROWS, Cell, Row, Table, note_on_rows_left_out, verdict_cell

# So that the table fits a sheet of paper.
_MOST_KEYS = 4
_MOST_METRICS = 4


def points(found: SweepFindings) -> Table:
    """A row for each plan at each point, and one for each point with no plan."""
    keys = found.keys[:_MOST_KEYS]
    sizes = [name for name in SIZES if any(mean != 0 for mean in found.distinct_means(name))]
    metrics = found.metrics[:_MOST_METRICS]

    text_header = ["Point", *map(found.short_key, keys), "Plan"]
    number_header = [SIZES[name] + found.when(name) for name in sizes]
    number_header += [words.heading(metric, found.currency) + found.when(metric) for metric in metrics]
    bounds = {metric: found.every_bound(metric) for metric in metrics}
    if found.has_targets:
        number_header.append("Verdict")

    def start_of_row(point: int) -> Row:
        return [str(point), *(setting_words(found.settings[point][key]) for key in keys)]

    rows_by_point: dict[int, list[Row]] = {point: [] for point in sorted(found.settings)}
    for result in found.results[:MOST_ROWS]:
        row = [*start_of_row(result.point), result.plan]
        row += [words.size(result[name].mean) for name in sizes]
        row += [words.mean_words(metric, result[metric], None, bounds[metric]) for metric in metrics]
        if found.has_targets:
            row.append(_verdict_cell(result, found.currency))
        rows_by_point[result.point].append(row)
    blanks = ["" for _ in number_header]
    for point in found.points_with_no_plan[:MOST_ROWS]:
        rows_by_point[point].append([*start_of_row(point), Cell("no plan", look="fail"), *blanks])

    rows = [row for rows_of_a_point in rows_by_point.values() for row in rows_of_a_point]
    total = len(found.results) + len(found.points_with_no_plan)
    caption = "Means; sweep.parquet has their intervals." + note_on_rows_left_out(total, "rows", "sweep")
    return Table("", text_header + number_header, rows[:MOST_ROWS], caption, text_columns=len(text_header))


def _verdict_cell(result: Result, currency: str) -> Cell:
    if result.needed_budget:
        return Cell("Budget too small", f"{enough_words(result.needed_budget, currency)} would do", "badge fail")
    return verdict_cell(result.verdict, result.cuts_off_load)
