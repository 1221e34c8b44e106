"""The report's tables, as plain text in cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from sim.assess.catalogue import describe, unit_of
from sim.report import words
from sim.report.findings import VERDICT_ORDER, Findings, means_by
from sim.report.logs import PlanLogs
from sim.report.plots.money import ITEMS
from sim.report.plots.plans import predictions
from sim.report.sweep_findings import SIZES, SweepFindings, setting_words
from sim.report.words import Mean
from sim.runlog.folder import overall

MOST_ROWS = 100
_PLANS_ACROSS = 5  # so that a table fits a sheet of paper
PLAN_VERDICTS = {"pass": "Passes", "fail": "Fails", "undecided": "Undecided"}


class Cell(NamedTuple):
    text: str
    small: str = ""  # on a second line
    look: str = ""  # classes of the style sheet
    gauge: tuple[float, float] | None = None  # a bar and a mark, in percent of the cell


Row = Sequence[Cell | str]


@dataclass(frozen=True)
class Table:
    title: str
    header: Row
    rows: Sequence[Row]
    caption: str = ""
    text_columns: int = 1  # the others hold numbers


def _verdict(verdict: str | None) -> Cell:
    return Cell(PLAN_VERDICTS[verdict], look=f"badge {verdict}") if verdict else Cell("")


def _mean(metric: str, value: Mean, look: str = "") -> Cell:
    return Cell(words.mean_words(metric, value), words.interval(metric, value), look)


def _name(metric: str, currency: str) -> str:
    return words.titled(metric, unit_of(metric, currency))


def _by_plan(title: str, plans: list[str], rows: list[Row], caption: str) -> Iterator[Table]:
    """Each row is a name and a cell for each plan. Many plans make several tables."""
    across = math.ceil(len(plans) / math.ceil(len(plans) / _PLANS_ACROSS))
    for first in range(0, len(plans), across):
        part: list[Row] = [[row[0], *row[1 + first : 1 + first + across]] for row in rows]
        is_last = first + across >= len(plans)
        yield Table("" if first else title, ["", *plans[first : first + across]], part, caption * is_last)


def _metric_rows(found: Findings, metrics: Sequence[str]) -> Iterator[Row]:
    """Cells of a target on the study as a whole take the colour of its verdict."""
    looks = found.whole.dropna(subset="verdict").set_index(["plan", "metric"])["verdict"].to_dict()
    for metric in metrics:
        cells = (_mean(metric, found.value(plan, metric), looks.get((plan, metric), "")) for plan in found.shown)
        yield [_name(metric, found.currency), *cells]


def _equipment_rows(found: Findings) -> Iterator[Row]:
    designs, one_site = [found.design(plan) for plan in found.shown], len(found.study.sites) == 1

    def chargers(sites: pd.DataFrame) -> Cell:
        where = (
            sites["charger_types"].iloc[0] if one_site else f"at {words.count((sites['chargers'] > 0).sum(), 'site')}"
        )
        return Cell(f"{sites['chargers'].sum():,}", words.shorten(where, 120))

    yield ["Chargers", *map(chargers, designs)]
    for column, name in (SIZES | {"farm_kw": "Share of PV farms (kW)"}).items():
        if column != "chargers" and any(sites[column].sum() for sites in designs):
            yield [name, *(words.size(sites[column].sum()) for sites in designs)]
    limits_kw = [sites["import_kw"].sum(skipna=False) for sites in designs]
    if not all(map(math.isnan, limits_kw)):
        yield ["Import limit (kW)", *("none" if math.isnan(kw) else words.size(kw) for kw in limits_kw)]


def side_by_side(logs: PlanLogs) -> Iterator[Table]:
    found = logs.found
    rows: list[Row] = [["Verdict", *(_verdict(found.verdicts[p]) for p in found.shown)]] if found.study.targets else []
    money = [name for name in ("capex", "yearly_cash_flow", "npv", "payback_years") if name in found.metrics]
    money = [name for name in money if name != "payback_years" or found.has_income]
    metrics = list(dict.fromkeys([*money, *found.key_metrics[:30], "utilisation"]))
    rows += [*_equipment_rows(found), *_metric_rows(found, metrics)]
    caption = f"Means over {found.periods}, with 95% intervals beneath. Energy is for one such period."
    caption += f" Showing the best {len(found.shown)} of {len(found.ranked):,} plans." * (found.shown != found.ranked)
    yield from _by_plan("", found.shown, rows, caption)


def differences(logs: PlanLogs) -> Iterator[Table]:
    found, plans = logs.found, [plan for plan in logs.found.shown if plan != logs.plan]

    def cell(plan: str, metric: str) -> Cell:
        value = found.difference(plan, logs.plan, metric)
        look = "strong" if words.is_clear(value) else "faint"
        return Cell(words.change(metric, value.mean), words.change_interval(metric, value), look)

    rows: list[Row] = [
        [words.titled(metric, words.change_unit(metric, found.currency)), *(cell(plan, metric) for plan in plans)]
        for metric in found.key_metrics[:30]
    ]
    caption = f"Each plan minus {words.quoted(logs.plan)}, with 95% intervals. One in bold is unlikely to be chance."
    yield from _by_plan("The differences in figures", plans, rows, caption) if plans else ()


def predicted(logs: PlanLogs) -> Iterator[Table]:
    found, rows = logs.found, list[Row]()
    expected = predictions(found)
    for plan in found.shown:
        own = expected[expected["plan"] == plan]
        for metric, guess in zip(own["metric"], own["predicted"], strict=True):
            value = found.value(plan, metric)
            error = words.change(metric, guess - value.mean) + " points" * (describe(metric).unit == "share")
            rows.append([plan, _name(metric, found.currency), words.number(metric, guess), _mean(metric, value), error])
    if rows:
        header = ["Plan", "", "Predicted", "Simulated", "Predicted less simulated"]
        yield Table("", header, rows[:MOST_ROWS], _showing(len(rows), "predictions", "summary"), text_columns=2)


def _showing(total: int, what: str, table: str) -> str:
    return f" Showing {MOST_ROWS} of {total:,} {what}; {table}.parquet has them all." * (total > MOST_ROWS)


def cash_flows(logs: PlanLogs) -> Iterator[Table]:
    if "cash_flows" not in logs.folder.tables:
        return
    table = logs.cash_flows[0].round()
    items = [item for item in ITEMS if table[item].any()]
    if not set(items) - {"investment"}:
        return
    rows: list[Row] = []
    for amounts, group in groupby(table.index, lambda year: tuple(table.loc[year, [*items, "net"]])):
        first, *rest = group
        *parts, net = (f"{amount + 0.0:,.0f}" for amount in amounts)
        rows.append([f"{first} to {rest[-1]}, each" if rest else str(first), *parts, Cell(net, look="strong")])
    header = ["Year", *(ITEMS[item][0] for item in items), "Net"]
    yield Table("", header, rows, f"In {logs.found.currency}, not discounted. Money paid is negative.")


def sites(logs: PlanLogs) -> Iterator[Table]:
    found, design = logs.found, logs.found.design(logs.plan)
    if len(design) == 1:
        return
    summary = logs.folder.table("summary", plan=logs.plan)
    values, judged = means_by(summary, "site", "metric"), summary.dropna(subset="verdict")
    verdicts = judged[judged["site"].isin(design["site"])].groupby("site")["verdict"].agg(overall).to_dict()
    usual = [
        "arrivals",
        "loss_rate",
        "mean_wait_minutes",
        "mean_charge_minutes",
        "utilisation",
        "peak_import_kw",
        "capex",
    ]
    metrics = [metric for metric in usual if found.value(logs.plan, metric).mean > 0]
    sizes = [column for column in SIZES if column != "chargers" and design[column].any()]
    used = [site for site in design.to_dict("records") if _in_use(site, values, verdicts)]
    used.sort(key=lambda site: (-VERDICT_ORDER[verdicts.get(site["site"])], -site["chargers"]))
    rows: list[Row] = [
        [site["site"], words.shorten(site["charger_types"], 120), *(words.size(site[column]) for column in sizes)]
        + [words.number(metric, values[site["site"], metric].mean) for metric in metrics]
        + [_verdict(verdicts.get(site["site"]))] * bool(verdicts)
        for site in used[:MOST_ROWS]
    ]
    header = ["Site", "Chargers", *(SIZES[column] for column in sizes)]
    header += [_name(metric, found.currency) for metric in metrics] + ["Its own targets"] * bool(verdicts)
    caption = f"Plan {words.quoted(logs.plan)}: means over {found.periods}.{_showing(len(used), 'sites', 'summary')}"
    if idle := len(design) - len(used):
        caption += f" Not listed: {words.count(idle, 'site')} with no equipment and no arrivals."
    yield Table("The sites", header, rows, caption, text_columns=2)


def _in_use(site: dict[str, Any], values: dict[Any, Mean], verdicts: dict[str, str]) -> bool:
    return (
        any(site[column] for column in SIZES) or values[site["site"], "arrivals"].mean > 0 or site["site"] in verdicts
    )


def every_figure(logs: PlanLogs) -> Iterator[Table]:
    found = logs.found
    known = [m for m in found.metrics if any(not math.isnan(found.value(plan, m).mean) for plan in found.shown)]
    known.sort(key=lambda metric: "." in metric)  # breakdowns by path last, since there may be thousands
    caption = f"For the study as a whole: means over {found.periods}, with 95% intervals beneath."
    rows = list(_metric_rows(found, known[:MOST_ROWS]))
    yield from _by_plan("", found.shown, rows, caption + _showing(len(known), "figures", "summary"))


def points(found: SweepFindings) -> Iterator[Table]:
    metrics, judged = found.metrics[:4], not found.targets.empty
    sizes = [name for name in SIZES if any(found.measured(name))]
    keys = found.keys[:4]

    def front(point: int) -> list[Cell | str]:
        return [str(point), *(setting_words(found.settings[point][key]) for key in keys)]

    rows: list[tuple[int, Row]] = []
    for result in found.results[:MOST_ROWS]:
        cells = [result.plan, *(words.size(result[name].mean) for name in sizes)]
        cells += [words.mean_words(name, result[name]) for name in metrics]
        rows.append((result.point, [*front(result.point), *cells, *[_verdict(result.verdict)] * judged]))
    planless = sorted(found.settings.keys() - {result.point for result in found.results})
    blanks = [""] * (len(sizes) + len(metrics) + judged)
    rows += [(point, [*front(point), Cell("no plan", look="fail"), *blanks]) for point in planless[:MOST_ROWS]]
    header = ["Point", *map(found.short_key, keys), "Plan", *(SIZES[name] for name in sizes)]
    header += [_name(name, found.currency) for name in metrics] + ["Verdict"] * judged
    caption = "Means; sweep.parquet has their intervals." + _showing(
        len(found.results) + len(planless), "rows", "sweep"
    )
    shown = [row for _, row in sorted(rows, key=lambda item: item[0])[:MOST_ROWS]]
    yield Table("", header, shown, caption, text_columns=len(keys) + 2)
