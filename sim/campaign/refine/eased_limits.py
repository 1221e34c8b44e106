"""The limits that a plan touches, each with the task in which it is eased."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.limits import SITE_LIMITS
from sim.campaign.refine.simulations import series
from sim.campaign.refine.task import Task
from sim.campaign.simplify import with_sites
from sim.study.connection import grid_limits
from sim.study.equipment import generation_kw, new_chargers
from sim.study.plan import Design
from sim.study.site import Site

# All of these are assumed.
_EASING = 0.1  # the share by which a size is eased; a count is eased by at least one
_TOUCHES = 0.02  # a plan this near to a limit, as a share of it, is held back by it
_TIGHT_BUDGET_SHARE = 0.8  # with less spent, the budget is not what holds a plan back
_COUNTS = ("chargers", "waiting_spaces", "turbines")


@dataclass(frozen=True)
class Eased:
    key: str
    task: Task
    value: float | None
    to: float | None
    sites: list[str] = field(default_factory=list)
    is_dropped: bool = False  # the best plan without it may lie far away

    def first_tries(self, judge: Judge) -> Iterator[Point]:
        """The plan with the eased size or count at its new limit."""
        levers = judge.levers
        block, _, key = self.key.partition(".")
        values: dict[int, float] = {}
        for site in self.sites:
            chargers = levers.main_chargers(levers.start, site)[:1]
            if block in ("room", "grid"):
                places = chargers if key == "chargers" else levers.find(site, key)[:1]
                values |= {place: levers.all[place].high for place in places if levers.all[place].high < math.inf}
            if block == "required":
                values |= dict.fromkeys(levers.find(site, "import_kw"), 0.0)  # it is mended to the least allowed
            if self.key == "required.chargers":
                values |= {place: levers.start[place] - 1 for place in chargers}
        yield judge.limits.mended(levers.moved(levers.start, values))
        if self.key == "required.kw_each":
            yield judge.limits.mended(levers.moved(levers.start, values | _slowest_chargers(levers, self.sites)))


def _slowest_chargers(levers: Levers, sites: list[str]) -> dict[int, float]:
    """As many as now, all of the first type."""
    counts: dict[int, float] = {}
    for site in sites:
        places = levers.find(site, "chargers")
        counts |= dict.fromkeys(places, 0.0)
        counts |= dict.fromkeys(places[:1], sum(levers.start[place] for place in places))
    return counts


def eased_limits(task: Task, judge: Judge, point: Point) -> Iterator[Eased]:
    """`task` has the plan at `point` as its proposal."""
    yield from _budget(task, judge.limits.capex(point))
    yield from _room(task)
    yield from _grid(task, judge)
    excess = {name: judge.limits.of_site(point, name) for name in task.proposal.sites}
    touched = {key: [name for name in excess if excess[name][key] > -_TOUCHES] for key in SITE_LIMITS}
    yield from _required(task, touched)
    yield from _options(task, judge.levers, touched["min_power_share"])


def _budget(task: Task, capex: float) -> Iterator[Eased]:
    if 0 < _TIGHT_BUDGET_SHARE * task.budget < capex:
        more = (1 + _EASING) * task.budget
        key = "budget" if task.budget == task.options.budget else "targets.capex.max"
        yield Eased(key, replace(task, budget=more), task.budget, more)


def _room(task: Task) -> Iterator[Eased]:
    used: dict[str, Callable[[Design], float]] = {
        "chargers": lambda design: design.charger_count,
        "waiting_spaces": lambda design: design.waiting_spaces,
        "turbines": lambda design: sum(design.turbines.values()),
        "pv_kw": lambda design: design.pv_kw,
        "battery_kwh": lambda design: design.battery_kwh,
    }
    for key, amount in used.items():
        limits = {name: getattr(site.room, key) for name, site in task.inputs.study.sites.items()}
        is_set = {name: limit for name, limit in limits.items() if limit or (limit == 0 and key in _COUNTS)}
        designs = task.final.sites
        full = [name for name, limit in is_set.items() if amount(designs[name]) >= (1 - _TOUCHES) * limit]
        if full:
            yield _at_sites(task, "room", key, full, direction=1)


def _grid(task: Task, judge: Judge) -> Iterator[Eased]:
    study = task.inputs.study
    (played,) = task.simulations.play([task.proposal], judge.rough_periods)
    full: dict[str, list[str]] = {"import_kw": [], "export_kw": []}
    for name, design in task.final.sites.items():
        grid = study.sites[name].grid
        peak_kw = series(played, (name, "peak_import_kw"))[0].max()
        if grid.import_kw and peak_kw >= (1 - _TOUCHES) * grid.import_kw:
            full["import_kw"].append(name)
        most_export_kw = min(generation_kw(study.sites[name], design), grid_limits(study, name, design).export_kw)
        if grid.export_kw and most_export_kw >= grid.export_kw:
            full["export_kw"].append(name)
    for key, sites in full.items():
        if sites:
            eased = _at_sites(task, "grid", key, sites, direction=1)
            simulations = task.simulations.of(eased.task.inputs)
            yield replace(eased, task=replace(eased.task, simulations=simulations))


def _required(task: Task, touched: Mapping[str, list[str]]) -> Iterator[Eased]:
    for key in ("chargers", "kw_each"):
        sites = [name for name in touched[f"required.{key}"] if getattr(task.inputs.study.sites[name].required, key)]
        if sites:
            yield _at_sites(task, "required", key, sites, direction=-1)


def _options(task: Task, levers: Levers, at_the_floor: list[str]) -> Iterator[Eased]:
    options = task.options
    sites = task.inputs.study.sites
    designs = task.final.sites
    if at_the_floor:
        share = levers.sites[at_the_floor[0]].choices.min_power_share
        without = replace(task, options=replace(options, min_power_share=0.0))
        yield Eased("min_power_share", without, share, 0, at_the_floor, is_dropped=True)
    least = options.min_waiting_spaces
    if least and any(design.waiting_spaces == least for design in designs.values()):
        fewer = replace(task, options=replace(options, min_waiting_spaces=least - 1))
        yield Eased("min_waiting_spaces", fewer, least, least - 1)
    powers_kw = {kw for name, design in designs.items() for kw, _ in new_chargers(sites[name], design)}
    if options.min_charger_kw and options.min_charger_kw in powers_kw:
        kw = _eased(options.min_charger_kw, direction=-1, is_count=False)
        yield Eased(
            "min_charger_kw", replace(task, options=replace(options, min_charger_kw=kw)), options.min_charger_kw, kw
        )
    if options.max_charger_kw and options.max_charger_kw in powers_kw:
        kw = _eased(options.max_charger_kw, direction=1, is_count=False)
        yield Eased(
            "max_charger_kw", replace(task, options=replace(options, max_charger_kw=kw)), options.max_charger_kw, kw
        )


def _at_sites(task: Task, block: str, key: str, names: list[str], direction: int) -> Eased:
    """With one key of one block eased at all these sites."""
    changed: dict[str, Site] = {}
    values = set()
    for name in names:
        site = task.inputs.study.sites[name]
        value = getattr(getattr(site, block), key)
        eased = _eased(value, direction, is_count=key in _COUNTS)
        changed[name] = site.model_copy(update={block: getattr(site, block).model_copy(update={key: eased})})
        values.add((value, eased))
    value, to = values.pop() if len(values) == 1 else (None, None)
    return Eased(f"{block}.{key}", replace(task, inputs=with_sites(task.inputs, changed)), value, to, names)


def _eased(value: float, direction: int, is_count: bool) -> float:
    if is_count:
        return int(value) + direction * max(1, round(_EASING * value))
    return round(value * (1 + direction * _EASING), 1)
