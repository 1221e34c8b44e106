"""The report's tables of cash flows."""

from collections.abc import Iterator, Mapping
from itertools import groupby

from sim.assess.cash_flows import RUNNING_ITEMS
from sim.report import words
from sim.report.logs import RUNNING_TOTAL, PlanLogs
from sim.report.plots.money import ITEMS, WHEN_STAGES_ARE_PAID
from sim.report.table import Cell, Row, Table
from sim.report.words import Mean

_MOST_ITEMS_ACROSS = 8  # so that a table fits a sheet of paper


def cash_tables(logs: PlanLogs) -> Iterator[Table]:
    """Mean cash flows by year. Too many items for one table are split into running the site and paying for it."""
    if "cash_flows" not in logs.folder.tables:
        return
    by_year = logs.cash_flows.round()
    names = {column: item.name for column, item in ITEMS.items() if column in by_year and by_year[column].any()}
    if all(column == "investment" for column in names):
        return
    caption = (
        f"In {logs.found.currency}, not discounted. Money paid is negative. Each mean is rounded to what is known of "
        "it, so a row may not add up."
    )
    if by_year["investment"].iloc[1:].any():
        caption += f" {WHEN_STAGES_ARE_PAID}"
    if len(names) <= _MOST_ITEMS_ACROSS:
        yield _table(logs, "", names | {"net": "Net"}, caption)
        return
    running = {column: name for column, name in names.items() if column in RUNNING_ITEMS}
    others = {column: name for column, name in names.items() if column not in running}
    total = {RUNNING_TOTAL: "From running"}
    yield _table(logs, "Running", running | total, "")
    yield _table(logs, "Investment and financing", total | others | {"net": "Net"}, caption)


def _table(logs: PlanLogs, title: str, names: Mapping[str, str], caption: str) -> Table:
    """The last column is the total. Years in a row that read alike share a line."""

    def amount(year: int, column: str) -> str:
        mean = logs.cash_flows.loc[year, column]
        margin = logs.cash_flow_margins.loc[year, column]
        return words.rounded("npv", round(mean), Mean(mean, mean - margin, mean + margin))

    rows: list[Row] = []
    for amounts, alike in groupby(logs.cash_flows.index, lambda year: [amount(year, column) for column in names]):
        years = list(alike)
        name = f"{years[0]} to {years[-1]}, each" if len(years) > 1 else str(years[0])
        *parts, total = amounts
        rows.append([name, *parts, Cell(total, look="strong")])
    return Table(title, ["Year", *names.values()], rows, caption)
