"""The report's tables of a run."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import pandas as pd

from sim.report import words
from sim.report.findings import VERDICT_ORDER, Findings, means_by
from sim.report.logs import PlanLogs
from sim.report.plots.money import ITEMS
from sim.report.policies import HEADINGS, kinds_that_differ, policy_words
from sim.report.sweep_findings import SIZES
from sim.report.table import MOST_ROWS, Cell, Row, Table, note_on_rows_left_out, verdict_cell
from sim.report.words import Mean
from sim.runlog.folder import overall

_MOST_PLANS_ACROSS = 5  # so that a table fits a sheet of paper
_MOST_KEY_METRICS = 30
_MOST_LETTERS_OF_CHARGER_TYPES = 120
_OTHER_SIZES = {column: name for column, name in SIZES.items() if column != "chargers"}
_SITE_METRICS = (
    "arrivals", "loss_rate", "mean_wait_minutes", "mean_charge_minutes", "utilisation", "peak_import_kw", "capex",
)  # fmt: skip


def _mean_cell(metric: str, value: Mean, look: str = "") -> Cell:
    return Cell(words.mean_words(metric, value), words.interval(metric, value), look)


def _column_for_each_plan(title: str, plans: list[str], rows: list[Row], caption: str) -> Iterator[Table]:
    """Each row is a name and a cell for each plan. Many plans are spread evenly over several tables."""
    tables = math.ceil(len(plans) / _MOST_PLANS_ACROSS)
    across = math.ceil(len(plans) / tables)
    for start in range(0, len(plans), across):
        stop = start + across
        yield Table(
            title=title if start == 0 else "",
            header=["", *plans[start:stop]],
            rows=[[name, *cells[start:stop]] for name, *cells in rows],
            caption=caption if stop >= len(plans) else "",
        )


def _metric_rows(found: Findings, metrics: Sequence[str]) -> Iterator[Row]:
    """Cells of a target on the study as a whole take the colour of its verdict."""
    verdicts = found.summary.dropna(subset="verdict").set_index(["plan", "metric"])["verdict"].to_dict()
    for metric in metrics:
        row: Row = [words.heading(metric, found.currency)]
        for plan in found.shown:
            row.append(_mean_cell(metric, found.value(plan, metric), look=verdicts.get((plan, metric), "")))
        yield row


def equipment_rows(found: Findings, plans: Sequence[str]) -> Iterator[Row]:
    """What is built, and the policies where they differ. Each row has a name, and a cell for each plan."""
    designs = [found.design(plan) for plan in plans]
    yield ["Chargers", *map(_chargers_cell, designs)]
    for column, name in (_OTHER_SIZES | {"farm_kw": "Share of PV farms (kW)"}).items():
        totals = [design[column].sum() for design in designs]
        if any(totals):
            yield [name, *map(words.size, totals)]
    limits_kw = [design["import_kw"].sum(skipna=False) for design in designs]  # NaN if any site is unlimited
    if not all(map(math.isnan, limits_kw)):
        yield ["Import limit (kW)", *("none" if math.isnan(kw) else words.size(kw) for kw in limits_kw)]
    if any(design.export_kw is not None for plan in plans for design in found.entries[plan].plan.sites.values()):
        limits_kw = [design["export_kw"].sum(skipna=False) for design in designs]
        yield ["Export limit (kW)", *("none" if math.isnan(kw) else words.size(kw) for kw in limits_kw)]
    policies = [found.policies(plan) for plan in plans]
    for kind in kinds_that_differ(policies):
        yield [HEADINGS[kind], *(of_plan.of_kind(kind) or "none" for of_plan in policies)]


def _chargers_cell(design: pd.DataFrame) -> Cell:
    if len(design) == 1:
        detail = design["charger_types"].iloc[0]
    else:
        sites_with_chargers = (design["chargers"] > 0).sum()
        detail = f"at {words.count(sites_with_chargers, 'site')}"
    return Cell(f"{design['chargers'].sum():,}", words.shorten(detail, _MOST_LETTERS_OF_CHARGER_TYPES))


def side_by_side(found: Findings) -> Iterator[Table]:
    """Each plan's verdict, equipment and key figures."""
    money = ["capex", found.yearly_gain_metric, found.gain_metric, "npv"]
    if found.has_income:
        money.append("payback_years")
    money = [metric for metric in money if metric in found.metrics]
    metrics = list(dict.fromkeys([*money, *found.key_metrics[:_MOST_KEY_METRICS], "utilisation"]))

    rows: list[Row] = []
    if found.study.targets:
        verdicts = [
            verdict_cell(found.verdicts[plan], found.cuts_off_load(plan), plan in found.short_of_budget)
            for plan in found.shown
        ]
        rows.append(["Verdict", *verdicts])
    rows += equipment_rows(found, found.shown)
    rows += _metric_rows(found, metrics)

    caption = f"Means over {found.periods}, with 95% intervals beneath. Energy is for one such period."
    if len(found.shown) < len(found.ranked):
        caption += f" Showing the best {len(found.shown)} of {len(found.ranked):,} plans."
    yield from _column_for_each_plan("", found.shown, rows, caption)


def differences(found: Findings) -> Iterator[Table]:
    """Each other plan minus the one that the report is about."""
    others = [plan for plan in found.shown if plan != found.lead]
    if not others:
        return
    rows: list[Row] = []
    for metric in found.key_metrics[:_MOST_KEY_METRICS]:
        name = words.titled(metric, words.change_unit(metric, found.currency))
        cells = [_difference_cell(metric, found.difference(plan, found.lead, metric)) for plan in others]
        rows.append([name, *cells])
    caption = f"Each plan minus {words.quoted(found.lead)}, with 95% intervals. One in bold is unlikely to be chance."
    yield from _column_for_each_plan("The differences in figures", others, rows, caption)


def _difference_cell(metric: str, difference: Mean) -> Cell:
    look = "strong" if difference.excludes_zero else "faint"
    return Cell(words.change(metric, difference.mean), words.change_interval(metric, difference), look)


def predicted(found: Findings) -> Table | None:
    """What the planners predicted, beside what was simulated."""
    rows = []
    for plan in found.shown:
        for (its_plan, metric), prediction in found.predictions.items():
            if its_plan == plan:
                rows.append(_prediction_row(found, plan, metric, prediction))
    if not rows:
        return None
    header = ["Plan", "", "Predicted", "Simulated", "Predicted less simulated"]
    caption = note_on_rows_left_out(len(rows), "predictions", "summary")
    return Table("", header, rows[:MOST_ROWS], caption, text_columns=2)


def _prediction_row(found: Findings, plan: str, metric: str, prediction: float) -> Row:
    simulated = found.value(plan, metric)
    error = words.change(metric, prediction - simulated.mean)
    if words.is_share(metric):
        error += " points"
    name = words.heading(metric, found.currency)
    return [plan, name, words.number(metric, prediction), _mean_cell(metric, simulated), error]


def cash_flows(logs: PlanLogs) -> Table | None:
    """Mean cash flows by year. Years in a row that are alike share a line."""
    if "cash_flows" not in logs.folder.tables:
        return None
    by_year = logs.cash_flows.round()
    items = [item for item in ITEMS if by_year[item].any()]
    if all(item == "investment" for item in items):
        return None

    def amounts_in(year: int) -> tuple[float, ...]:
        return tuple(by_year.loc[year, [*items, "net"]])

    rows: list[Row] = []
    for amounts, alike in groupby(by_year.index, amounts_in):
        years = list(alike)
        name = f"{years[0]} to {years[-1]}, each" if len(years) > 1 else str(years[0])
        *parts, net = (f"{words.without_negative_zero(amount):,.0f}" for amount in amounts)
        rows.append([name, *parts, Cell(net, look="strong")])
    header = ["Year", *(ITEMS[item].name for item in items), "Net"]
    return Table("", header, rows, f"In {logs.found.currency}, not discounted. Money paid is negative.")


def sites(found: Findings) -> Table | None:
    """Each site of the plan that the report is about: the worst verdicts first, then the most chargers."""
    plan = found.lead
    design = found.design(plan).set_index("site")
    if len(design) == 1:
        return None
    summary = found.folder.table("summary", plan=plan)
    values = means_by(summary, "site", "metric")
    judged = summary[summary["verdict"].notna() & summary["site"].isin(design.index)]
    verdicts = judged.groupby("site")["verdict"].agg(overall).to_dict()
    equipment = design.to_dict("index")

    def is_in_use(site: str) -> bool:
        has_equipment = any(equipment[site][column] for column in SIZES)
        return has_equipment or values[site, "arrivals"].mean > 0 or site in verdicts

    in_use = [site for site in equipment if is_in_use(site)]
    in_use.sort(key=lambda site: (VERDICT_ORDER[verdicts.get(site)], equipment[site]["chargers"]), reverse=True)
    sizes = [column for column in _OTHER_SIZES if design[column].any()]
    metrics = [metric for metric in _SITE_METRICS if found.value(plan, metric).mean > 0]

    policies = found.policies(plan)
    in_force = {kind: policies.in_force(kind) for kind in kinds_that_differ([policies])}

    header = ["Site", "Chargers", *(HEADINGS[kind] for kind in in_force)]
    header += [SIZES[column] for column in sizes]
    header += [words.heading(metric, found.currency) for metric in metrics]
    if verdicts:
        header.append("Its own targets")
    rows = []
    for site in in_use[:MOST_ROWS]:
        row: Row = [site, words.shorten(equipment[site]["charger_types"], _MOST_LETTERS_OF_CHARGER_TYPES)]
        row += [policy_words(by_site[site]) if site in by_site else "" for by_site in in_force.values()]
        row += [words.size(equipment[site][column]) for column in sizes]
        row += [words.number(metric, values[site, metric].mean) for metric in metrics]
        if verdicts:
            row.append(verdict_cell(verdicts.get(site)))
        rows.append(row)

    caption = f"Plan {words.quoted(plan)}: means over {found.periods}."
    caption += note_on_rows_left_out(len(in_use), "sites", "summary")
    idle = len(design) - len(in_use)
    if idle:
        caption += f" Not listed: {words.count(idle, 'site')} with no equipment and no arrivals."
    return Table("The sites", header, rows, caption, text_columns=2 + len(in_force))


def every_figure(found: Findings) -> Iterator[Table]:
    def is_measured(metric: str) -> bool:
        return any(not math.isnan(found.value(plan, metric).mean) for plan in found.shown)

    repeats = () if found.counts_what_stands else ("npv_added", "yearly_cash_flow_added")
    metrics = [metric for metric in found.metrics if is_measured(metric) and metric not in repeats]
    metrics.sort(key=lambda metric: "." in metric)  # breakdowns by path last, since there may be thousands
    rows = list(_metric_rows(found, metrics[:MOST_ROWS]))
    caption = f"For the study as a whole: means over {found.periods}, with 95% intervals beneath."
    caption += note_on_rows_left_out(len(metrics), "figures", "summary")
    yield from _column_for_each_plan("", found.shown, rows, caption)
