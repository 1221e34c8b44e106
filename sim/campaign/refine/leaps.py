"""Changes that small moves cannot make, or that pay only once all else has been fitted to them."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from sim.campaign.refine.levers import Levers, Point
from sim.campaign.refine.probes import main_charger_levers

# All of these are assumed.
_BATTERY_FACTORS = (0, 0.5, 2)  # of the present size
_NEW_BATTERY_HOURS = (0.5, 1.5, 4)  # of the site's usual power
_CONNECTION_CUT = 0.3  # the share of the connection that a battery of one such hour may replace


class Leap(NamedTuple):
    point: Point
    held: frozenset[int]  # the levers that stay while the others are fitted
    family: tuple[object, ...]  # only the best leap of a family is followed up
    changes_the_rules: bool = False  # the levers then act differently, so what is known of them says little


def leaps(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    """The likeliest to pay come first."""
    found = [
        *_other_sharing(levers, point, site),
        *_one_more_or_fewer(levers, point, site),
        *_other_powers(levers, point, site),
        *_other_generation(levers, point, site),
        *_other_batteries(levers, point, site),
    ]
    return (leap for leap in found if leap.point != point)


def _leap(levers: Levers, point: Point, values: dict[int, float], *family: object) -> Leap:
    return Leap(levers.moved(point, values), frozenset(values), family or tuple(values.items()))


def _other_sharing(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    for place in levers.find(site, "sharing"):
        for number in range(len(levers.all[place].names)):
            yield _leap(levers, point, {place: number})


def _one_more_or_fewer(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    for place in [*main_charger_levers(levers, point, site), *levers.find(site, "waiting_spaces")]:
        for change in (-1, 1):
            yield _leap(levers, point, {place: point[place] + change})


def _other_powers(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    """One more of another power, or one or all of a power exchanged for it."""
    types = levers.sites[site].charger_types
    places = levers.find(site, "chargers")
    for place in places:
        if not point[place]:
            yield _leap(levers, point, {place: 1})
    for old, new in permutations(places, 2):
        old_type = types[levers.all[old].type]
        new_type = types[levers.all[new].type]
        count = point[old]
        if not count or old_type.serves != new_type.serves:
            continue
        is_slower = new_type.kw < old_type.kw
        yield _leap(levers, point, {old: count - 1, new: point[new] + 1})
        if is_slower:
            yield _leap(levers, point, {old: count - 1, new: point[new] + 2})
        elif count > 1:
            yield _leap(levers, point, {old: count - 2, new: point[new] + 1})
        same_power = round(count * old_type.kw / new_type.kw)
        between = round((count + same_power) / 2)
        for new_count in dict.fromkeys((count, count + (1 if is_slower else -1), between)):
            if new_count >= 1:
                yield _leap(levers, point, {old: 0, new: point[new] + new_count}, "all", old, new)


def _other_generation(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    for place in levers.find(site, "pv_kw"):
        yield _leap(levers, point, {place: 0})
        yield _leap(levers, point, {place: levers.all[place].high})
    for old, new in permutations(levers.find(site, "turbines"), 2):
        if point[old]:
            yield _leap(levers, point, {old: point[old] - 1, new: point[new] + 1})
            yield _leap(levers, point, {old: 0, new: point[new] + point[old]})


def _other_batteries(levers: Levers, point: Point, site: str) -> Iterator[Leap]:
    """NPV jumps where a larger battery saves a replacement, and each policy has its own best size."""
    for battery in levers.find(site, "battery_kwh"):
        size_kwh = point[battery]
        for factor in _BATTERY_FACTORS if size_kwh else ():
            yield _leap(levers, point, {battery: factor * size_kwh})
        sizes_kwh = [hours * levers.sites[site].usual_kw for hours in _NEW_BATTERY_HOURS]
        dispatch = levers.find(site, "dispatch")
        policies = [{place: number} for place in dispatch for number in range(len(levers.all[place].names))]
        for policy in policies or [{}]:
            is_in_use = size_kwh and all(point[place] == number for place, number in policy.items())
            for new_kwh in [] if is_in_use else [*([size_kwh] if size_kwh else []), *sizes_kwh]:
                values = policy | {battery: new_kwh}
                moved = levers.moved(point, values)
                yield Leap(moved, frozenset(values), ("battery", site, *policy.values()), changes_the_rules=True)
