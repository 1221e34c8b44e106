"""The moves around a point: each lever alone, up and down, and the pairs that only pay together."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from sim.campaign.refine.combine import Move
from sim.campaign.refine.judge import Judge
from sim.campaign.refine.lever import Kind, Point
from sim.campaign.refine.levers import Levers
from sim.campaign.refine.marks import Mark

Line = list[Point]  # leading away from the centre

_COUNT_STEP_SHARE = 0.5  # assumed: counts take smaller steps than sizes, since service reacts to them sharply
_BATTERY_FOR_CONNECTION = (1, 3)  # assumed: times the battery that the present trade suggests


def probe(judge: Judge, centre: Mark, steps: Mapping[int, Sequence[float]]) -> list[Move]:
    """`steps` has, for the place of each lever to try, how far to try it as shares of its size."""
    lines = [line for line in _lines(judge.levers, centre.point, steps) if line]
    judge.marks([point for line in lines for point in line])  # in one go, so that they can share the cores
    return [Move(centre, near, far) for line in lines for near, far in pairwise([centre, *judge.marks(line)])]


def levers_in_play(levers: Levers, point: Point, held: Collection[int] = ()) -> list[int]:
    """The places of those that small moves can use. Leaps see to policies, and to a type of which there is none."""
    return [place for place in range(len(point)) if place not in held and _is_in_play(levers, point, place)]


def _is_in_play(levers: Levers, point: Point, place: int) -> bool:
    lever = levers.all[place]
    design = levers.design(point, lever.site)
    if lever.kind == Kind.POLICY or lever.high <= lever.low:
        return False
    if lever.key == "charger_kw":
        return point[levers.find(lever.site, "chargers")[lever.type]] > 0
    if lever.key == "chargers":
        return place in levers.main_chargers(point, lever.site)
    if lever.key == "export_kw":
        return bool(design.pv_kw or design.turbines or design.farm_kw)
    return True


def step_length(levers: Levers, point: Point, place: int, share: float) -> float:
    lever = levers.all[place]
    if lever.kind == Kind.COUNT:
        return max(1, round(_COUNT_STEP_SHARE * share * point[place]))
    return share * max(point[place], lever.usual)


def _lines(levers: Levers, point: Point, steps: Mapping[int, Sequence[float]]) -> Iterator[Line]:
    for place, shares in steps.items():
        lengths = [step_length(levers, point, place, share) for share in shares]
        start = point[place]
        if levers.all[place].key == "export_kw":  # up to the import it comes free
            start = max(start, levers.design(point, levers.all[place].site).import_kw or 0)
        for sign in (1, -1):
            yield _line(levers, point, place, [start + sign * length for length in lengths])
        if levers.all[place].key == "chargers":
            yield from _exchanges(levers, point, place, lengths, steps.keys())
        if levers.all[place].key == "import_kw":
            yield from _battery_for_connection(levers, point, place, lengths[0], steps.keys())


def _line(levers: Levers, point: Point, place: int, values: list[float]) -> Line:
    """It also stops at any landmark on its way."""
    here = point[place]
    low, high = sorted((here, values[-1]))
    passed = [landmark for landmark in levers.all[place].landmarks if low < landmark < high]
    points = [levers.moved(point, {place: value}) for value in sorted([*values, *passed], key=lambda x: abs(x - here))]
    return [moved for moved in dict.fromkeys(points) if moved != point]


def _exchanges(
    levers: Levers, point: Point, place: int, counts: list[float], movable: Collection[int]
) -> Iterator[Line]:
    """Some chargers of one type become another that the site has."""
    for other in levers.find(levers.all[place].site, "chargers"):
        if other != place and other in movable and point[place] and point[other]:
            taken = dict.fromkeys(min(count, point[place]) for count in counts)
            yield [levers.moved(point, {place: point[place] - count, other: point[other] + count}) for count in taken]


def _battery_for_connection(
    levers: Levers, point: Point, place: int, step_kw: float, movable: Collection[int]
) -> Iterator[Line]:
    """Below the other load's peak, less connection alone cuts the load off, and more battery alone does nothing."""
    site = levers.sites[levers.all[place].site]
    import_kw = point[place]
    for battery in levers.find(site.name, "battery_kwh"):
        if battery not in movable or not point[battery] or import_kw - step_kw >= site.peak_load_kw:
            continue
        carried_kw = max(site.peak_load_kw - import_kw, step_kw)
        step_kwh = step_kw * point[battery] / carried_kw
        for factor in _BATTERY_FOR_CONNECTION:
            yield [levers.moved(point, {place: import_kw - step_kw, battery: point[battery] + factor * step_kwh})]
        if import_kw < site.peak_load_kw:
            yield [levers.moved(point, {place: import_kw + step_kw, battery: point[battery] - step_kwh})]
