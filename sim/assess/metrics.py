"""All metrics of one plan in one replication, for each site and for the study as a whole."""

from dataclasses import dataclass

import numpy as np

from sim.assess.catalogue import CATALOGUE, Metrics, Value, ratio
from sim.assess.finance import cash_flows, finance_figures
from sim.assess.grid import assess_grid
from sim.assess.money import Account, account
from sim.assess.service import coverage_breakdown, energy_metrics, service_metrics
from sim.draws.draw import Draw
from sim.draws.inputs import Inputs
from sim.engine.logs import Columns, Logs
from sim.study.plan import Plan
from sim.study.study import ALL_SITES, Study


@dataclass
class Assessment:
    metrics: dict[str, Metrics]  # by site
    cash_flows: np.ndarray | None  # item, year


def has_part(study: Study, part: str) -> bool:
    """Whether the study has what a metric `needs`."""
    if part == "tariff":
        return any(site.tariff for site in study.sites.values())
    return not part or getattr(study, part) is not None


def metric_names(study: Study) -> list[str]:
    """The metrics that this study has for `all`."""
    classes = dict.fromkeys(block.vehicle_class for block in study.demand)
    names = [name for name, metric in CATALOGUE.items() if has_part(study, metric.needs)]
    names += [f"coverage.path.{name}" for name, path in study.paths.items() if any(path.per_day.values())]
    return names + [f"coverage.class.{name}" for name in classes if len(classes) > 1 or study.paths]


def _rows(columns: Columns, rows: np.ndarray | slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def assess(inputs: Inputs, plan: Plan, draw: Draw, logs: Logs) -> Assessment:
    study, timeline = inputs.study, inputs.timeline
    names, first = list(study.sites), timeline.first_counted_step
    start_minute = first * timeline.step_minutes
    sessions = _rows(logs.sessions, logs.sessions["arrival"] >= start_minute) if first else logs.sessions
    bounds = np.searchsorted(sessions["site"], np.arange(len(names) + 1))
    efficiency = np.array([site.charger_efficiency for site in study.sites.values()])
    has_money = has_part(study, "tariff") or study.costs is not None
    accounts = [account(inputs, n, plan.sites[n], _rows(logs.energy, i)) for i, n in enumerate(names) if has_money]  # type: ignore[arg-type]
    costs = study.costs
    flows = [cash_flows(costs, study.sites[n], plan.sites[n], accounts[i].years) for i, n in enumerate(names) if costs]

    def of_sites(low: int, high: int) -> Metrics:
        chargers = sum(plan.sites[name].charger_count for name in names[low:high])
        energy = {name: values[low:high, first:] for name, values in logs.energy.items()}
        metrics = service_metrics(_rows(sessions, slice(bounds[low], bounds[high])))
        metrics |= energy_metrics(energy, chargers, efficiency[low:high])
        if logs.trips:
            trips = logs.trips
            counted = (trips["site"] >= low) & (trips["site"] < high) & (trips["start"] >= start_minute)
            metrics["stranded_rate"] = ratio(trips["stranded"][counted].sum(), counted.sum())
        return metrics | _money_metrics(study, accounts[low:high], flows[low:high])

    by_site = {name: of_sites(n, n + 1) for n, name in enumerate(names)}
    whole = dict(by_site[names[0]]) if len(names) == 1 else of_sites(0, len(names))
    by_site = {ALL_SITES: whole | coverage_breakdown(sessions, logs.labels)} | by_site
    for site, metrics in assess_grid(inputs, draw, logs, study.network).items() if study.network else ():
        by_site[site or ALL_SITES] |= metrics
    return Assessment(by_site, np.sum(flows, axis=0) if flows else None)


def _money_metrics(study: Study, accounts: list[Account], flows: list[np.ndarray]) -> Metrics:
    figures = {}
    if has_part(study, "tariff"):
        figures = {name: sum(entry.period[name] for entry in accounts) for name in accounts[0].period}
    if study.costs:
        kwh_by_year = np.sum([[year.delivered_kwh for year in entry.years] for entry in accounts], axis=0)
        figures |= finance_figures(np.sum(flows, axis=0), kwh_by_year, study.costs.discount_rate)
    return {name: Value(value) for name, value in figures.items()}
