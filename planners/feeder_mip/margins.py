"""What a round adds where the simulation of the last one went wrong."""

from dataclasses import replace

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.grid import Grid
from planners.feeder_mip.reach import can_charge
from sim import Study, Verdict

_LEAST_VOLTAGE_PU, _LEAST_LOADING = 0.001, 0.01  # on top of the excess that was seen


def stranding_sites(study: Study, verdict: Verdict) -> list[str]:
    """The sites from which more trips were stranded than the study accepts."""
    target = study.targets.get("stranded_rate")
    accepted = target.max if target and target.max is not None else 0.0
    where = target.site if target else "all"
    if where != "each" and not verdict.estimates[where, "stranded_rate"].mean > accepted:
        return []
    return [name for name in study.sites if verdict.estimates[name, "stranded_rate"].mean > accepted]


def with_car_margins(case: Case, margins: np.ndarray, battery_kwh: float) -> Case:
    """Each car drives this share more, and keeps this share of its battery in reserve; less if it cannot."""
    for remaining in (0.5, 0.5, 0.5, 0, 0):
        trial = replace(case, trip_kwh=case.trip_kwh * (1 + margins), range_kwh=case.range_kwh - margins * battery_kwh)
        if not margins.any():
            break
        possible = trial.range_kwh > trial.trip_kwh
        if possible.all():
            possible = can_charge(trial, lattice.safe(trial, alike_days=True))
        if possible.all():
            break
        margins = np.where(possible, margins, remaining * margins)
    return trial


def tighten_grid(grid: Grid, study: Study, verdict: Verdict) -> list[str]:
    """Lower the ceilings that the plan broke by the excess that was seen. Returns where."""
    if grid.network is None:
        return []
    nodes, places = len(grid.network.nodes), []
    at_sites = np.zeros(len(grid.ceiling))
    for name, node in zip(study.sites, grid.node_of, strict=True):
        low, high, loading = _excesses(grid, verdict, name)
        at_sites[[node, nodes + node, grid.nodes.start + node]] = low, high, loading
        places += [name] if low or high or loading else []
    # The verdict has only the worst value of the rest of the grid. Limits that are not near stay slack anyway.
    elsewhere = np.zeros(len(grid.ceiling))
    groups = slice(nodes), slice(nodes, 2 * nodes), slice(2 * nodes, None)
    for group, excess in zip(groups, _excesses(grid, verdict, "all"), strict=True):
        elsewhere[group] = excess if excess > at_sites[group].max() + 1e-9 else 0.0
    grid.margin += np.maximum(at_sites, elsewhere)
    return places + (["the rest of the grid"] if elsewhere.any() else [])


def _excesses(grid: Grid, verdict: Verdict, site: str) -> tuple[float, ...]:
    """How far to move the lower voltage limit, the upper one and the loading limit, in units of stress."""
    network, seen = grid.network, verdict.estimates
    assert network is not None
    if not seen[site, "added_violation_hours"].mean > 0:
        return 0.0, 0.0, 0.0
    # The far end of each interval, since a limit can be broken in some replications and hold in the mean
    excesses = (
        (network.min_voltage_pu - seen[site, "min_voltage_pu"].low, _LEAST_VOLTAGE_PU),
        (seen[site, "max_voltage_pu"].high - network.max_voltage_pu, _LEAST_VOLTAGE_PU),
        ((seen[site, "max_loading_pct"].high - network.max_loading_pct) / 100, _LEAST_LOADING),
    )
    return tuple(min(excess + least, 20 * least) if excess > -least else 0.0 for excess, least in excesses)
