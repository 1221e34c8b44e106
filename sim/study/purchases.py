"""What a design buys at its site, in which year, and at what price."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from sim.study.equipment import connection_kw, new_chargers, pv_kw, wind_kw
from sim.study.plan import Design
from sim.study.site import Site
from sim.study.stages import stages

if TYPE_CHECKING:
    from sim.study.costs import Costs

WORKS = "works"  # a site's opening, and return visits
KINDS = ("charger", "waiting_space", "pv", "wind", "battery", "connection", WORKS)

_Item = tuple[str, Hashable]  # a kind of equipment, and what tells its types apart
_OPENING: _Item = (WORKS, "opening")
_RETURN_VISIT: _Item = (WORKS, "return visit")
_CONNECTION: _Item = ("connection", None)
_NEVER_GIVEN_BACK = (_OPENING, _CONNECTION)  # a site that needs less of these, and then more, does not pay again
_ROUNDING = 1e-9  # the same size, worked out in two ways, is no purchase


class Purchase(NamedTuple):
    kind: str  # one of `KINDS`, each of which is a key of `Escalation`
    amount: float  # chargers, spaces, kW or kWh
    price_in_year_1: float  # of the whole amount
    price: float  # when it is paid for
    first_year: int  # at whose start it opens
    paid_year: int  # at whose start it is paid for
    end_year: float = math.inf  # at whose start a later stage takes it away


def purchases(costs: Costs, site: Site, design: Design) -> list[Purchase]:
    """In order of their stages. A stage that takes equipment away takes the newest, and gets nothing for it."""
    bought: list[tuple[_Item, Purchase]] = []
    owned: dict[_Item, float] = {}
    for year, standing in stages(design).items():
        wanted = dict(_wanted(costs, site, standing))
        is_a_return = year > 1 and (bool(owned) or _has_chargers(site))
        bought_before = len(bought)
        for item, (amount, unit_price) in wanted.items():
            more = amount - owned.get(item, 0)
            if more > _ROUNDING:
                bought.append((item, _purchase(costs, site, item[0], more, unit_price, year)))
                owned[item] = amount
        if is_a_return and len(bought) > bought_before:
            bought.append((_RETURN_VISIT, _purchase(costs, site, WORKS, 1, costs.return_visit, year)))
        for item, amount in owned.items():
            kept, _ = wanted.get(item, (0, 0))
            if amount - kept > _ROUNDING and item not in _NEVER_GIVEN_BACK:
                bought = _taken_away(bought, item, amount - kept, year)
                owned[item] = kept
    return [purchase for _, purchase in bought]


def _has_chargers(site: Site) -> bool:
    return any(group.count for group in site.existing)


def _wanted(costs: Costs, site: Site, design: Design) -> Iterator[tuple[_Item, tuple[float, float]]]:
    """Beyond what stood before the project: the amount of each item, and its price for each unit in year 1."""
    for (kw, serves), count in new_chargers(site, design).items():
        yield ("charger", (kw, serves)), (count, costs.charger_price(kw, serves))
    if design.charger_count and not _has_chargers(site):
        yield _OPENING, (1, site.opening_cost)
    yield ("waiting_space", None), (max(0, design.waiting_spaces - site.existing_waiting_spaces), costs.waiting_space)
    yield ("battery", None), (design.battery_kwh, costs.battery_per_kwh)
    yield ("pv", None), (pv_kw(site, design), costs.pv_per_kw)
    for name, count in design.turbines.items():
        of_this_type = design.model_copy(update={"turbines": {name: count}})
        yield ("wind", name), (wind_kw(site, of_this_type), costs.wind_per_kw)
    new_connection_kw = max(0.0, connection_kw(site, design) - (site.grid.existing_kw or 0))
    yield _CONNECTION, (new_connection_kw, costs.connection_per_kw)


def _purchase(costs: Costs, site: Site, kind: str, amount: float, unit_price: float, year: int) -> Purchase:
    """A connection is paid for ahead, but never before the project begins."""
    lead_time_years = site.grid.lead_time_years if kind == "connection" else 0
    paid_year = max(year - lead_time_years, 1)
    price = amount * unit_price
    return Purchase(kind, amount, price, price * costs.escalation.level(kind, paid_year), year, paid_year)


def _taken_away(
    bought: list[tuple[_Item, Purchase]], item: _Item, amount: float, year: int
) -> list[tuple[_Item, Purchase]]:
    """A purchase of which only a part goes is split in two."""
    newest_first = []
    for other, purchase in reversed(bought):
        gone = min(amount, purchase.amount) if other == item and purchase.end_year > year else 0
        amount -= gone
        if gone:
            newest_first.append((other, _part_of(purchase, gone)._replace(end_year=year)))
        if gone < purchase.amount:
            newest_first.append((other, _part_of(purchase, purchase.amount - gone)))
    return newest_first[::-1]


def _part_of(purchase: Purchase, amount: float) -> Purchase:
    share = amount / purchase.amount
    return purchase._replace(
        amount=amount, price_in_year_1=share * purchase.price_in_year_1, price=share * purchase.price
    )


def life_years(costs: Costs, site: Site, kind: str) -> float:
    """The age at which this kind of equipment is replaced; inf if it never is."""
    life = site.battery.life_years if kind == "battery" else getattr(costs.life_years, kind, None)
    return life or math.inf
