"""What each site offers and costs, and the designs that are built there."""

from dataclasses import dataclass, field
from typing import Any

from planners.corridor_cover.traffic import Traffic
from planners.tightest import tightest
from sim import Design, NoFeasiblePlan, Problem


@dataclass(frozen=True)
class Candidate:
    """Counts are of new chargers. Power is on the grid's side of the chargers."""

    name: str
    grid_kw: float  # what the site's other load leaves at its peak
    load_kw: float
    existing_kw: float  # of connection
    farm: str | None
    efficiency: float
    uptime: float
    spaces: int
    opening_cost: float  # with the waiting spaces, if it has no chargers yet
    room: float
    least: dict[str, int]
    most: dict[str, float]
    existing: tuple[Any, ...]
    kept: dict[str, float]  # what the existing chargers are worth to each class, in new ones
    kept_kw: float

    @property
    def kept_on_grid(self) -> float:
        """Share of the existing chargers that the grid can feed."""
        return min(1.0, self.grid_kw / self.kept_kw) if self.kept_kw else 1.0

    def draw_kw(self, charger_kw: float) -> float:
        return charger_kw / self.efficiency


@dataclass(frozen=True)
class Prices:
    charger: dict[str, float]
    waiting_space: float
    connection_per_kw: float


@dataclass
class Build:
    """What one site gets."""

    new: dict[str, int] = field(default_factory=dict)
    spaces: int = 0
    farm_kw: float = 0.0
    grid_kw: float | None = None  # contracted for the chargers; None is all that the site has


def read_prices(problem: Problem, powers_kw: dict[str, float], classes: set[str]) -> Prices:
    costs = problem.study.costs
    if costs is None:
        raise NoFeasiblePlan("it needs the study's `costs`, with a price for chargers")
    charger = {name: costs.charger_price(kw, name) for name, kw in powers_kw.items() if name in classes}
    for name in (name for name, price in charger.items() if price < 0.01):
        raise NoFeasiblePlan(f"a charger for {name!r} costs nothing; set costs.charger or costs.charger_per_kw")
    return Prices(charger, costs.waiting_space, costs.connection_per_kw)


def read_candidates(problem: Problem, traffic: Traffic, prices: Prices, spaces: int) -> dict[str, Candidate]:
    """The sites that have traffic or chargers."""
    return {
        name: _candidate(problem, traffic, prices, name, spaces if name in traffic.at_site else 0)
        for name, site in problem.study.sites.items()
        if name in traffic.at_site or site.existing
    }


def _candidate(problem: Problem, traffic: Traffic, prices: Prices, name: str, spaces: int) -> Candidate:
    site = problem.study.sites[name]
    room, existing = site.room, tuple(group for group in site.existing if group.count)
    load_kw = float(problem.site_load_kw(name).max())
    spaces = int(min(spaces, tightest(room.waiting_spaces)))
    standing = {kind: sum(group.count for group in existing if group.serves == kind) for kind in room.by_class}
    most = {kind: tightest(limits.max) - standing[kind] for kind, limits in room.by_class.items()}
    left = tightest(room.chargers) - sum(group.count for group in existing)
    if min([left, *most.values()]) < 0:
        raise NoFeasiblePlan(f"the existing chargers of site {name!r} are more than its `room` allows")
    known = {block.vehicle_class for block in problem.study.demand}
    least = {kind: limits.min - standing[kind] for kind, limits in room.by_class.items() if limits.min > standing[kind]}
    for kind in {*room.by_class, *(group.serves for group in existing if group.serves)} - known:
        raise NoFeasiblePlan(f"site {name!r} names the class {kind!r}, but the demand has {', '.join(sorted(known))}")
    for kind in least.keys() - prices.charger.keys():
        raise NoFeasiblePlan(f"site {name!r} needs chargers for {kind!r}, so give their power", "charger_kw")
    outages = site.outages
    return Candidate(
        name=name,
        grid_kw=max(tightest(site.grid.import_kw) - load_kw, 0),
        load_kw=min(load_kw, tightest(site.grid.import_kw)),
        farm=site.farm,
        efficiency=site.charger_efficiency,
        uptime=1 / (1 + outages.mean_repair_hours / 24 / outages.mean_days_between) if outages else 1.0,
        spaces=spaces,
        existing_kw=site.grid.existing_kw or 0.0,
        opening_cost=0.0 if existing else site.opening_cost,
        room=left,
        least=least,
        most=most,
        existing=site.existing,
        kept=_worth_of_existing(traffic, name, existing),
        kept_kw=sum(group.count * group.kw for group in existing) / site.charger_efficiency,
    )


def _worth_of_existing(traffic: Traffic, site: str, existing: tuple[Any, ...]) -> dict[str, float]:
    """A charger that serves any class is split by the time that each class would hold it."""
    worth: dict[str, float] = {}
    for group in existing:
        hours: dict[str, float] = {}
        for flow in (traffic.flows[number] for number in traffic.at_site.get(site, ())):
            if group.serves in (None, name := flow.vehicles.name):
                hours[name] = hours.get(name, 0) + flow.per_day * flow.vehicles.stay_at(group.kw).hours
        for name, held in hours.items():
            count = group.count * held / sum(hours.values())
            worth[name] = worth.get(name, 0) + count * traffic.classes[name].worth(group.kw)
    return worth


def design_of(site: Candidate, build: Build, powers_kw: dict[str, float]) -> Design:
    new = [{"count": count, "kw": powers_kw[name], "serves": name} for name, count in build.new.items() if count]
    chargers = [group.model_dump() for group in site.existing]
    for group in new:
        same = next((old for old in chargers if (old["kw"], old["serves"]) == (group["kw"], group["serves"])), None)
        if same:
            same["count"] += group["count"]
        else:
            chargers.append(group)
    return Design.model_validate(
        {
            "chargers": chargers,
            "waiting_spaces": build.spaces,
            "farm_kw": build.farm_kw if site.farm else None,
            "import_kw": None if build.grid_kw is None else build.grid_kw + site.load_kw,
        }
    )
