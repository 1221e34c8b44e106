"""Ways to share a site's power among its cars. Each has a class for the engine and a rule that the twin compiles."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import BaseModel, Field

from sim.compilable import compilable
from sim.policies.base import Car, Now, Outlook, Sharing
from sim.policies.primitives import count_below, rank

_PRICES_KNOWN_MINUTES = 1440  # markets publish their prices a day ahead


class Worksheet(NamedTuple):
    """An entry for each car, since a compiled rule cannot make lists of its own."""

    powers_kw: list[float]  # the answer; all 0 to begin with
    keys: list[float]  # to sort by
    order: list[int]  # in which the cars take their turns


def _blank_sheet(cars: Sequence[Car]) -> Worksheet:
    return Worksheet([0.0] * len(cars), [0.0] * len(cars), list(range(len(cars))))


class Equal(Sharing):
    """Equal power for all; what one car cannot take goes to the others."""

    name = "equal"
    every_step = holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        sheet = _blank_sheet(cars)
        share_equally(cars, available_kw, sheet)
        return sheet.powers_kw


@compilable
def share_equally(cars: Sequence[Car], available_kw: float, sheet: Worksheet) -> None:
    """Water filling: cars that want less than an equal share get all of it, and the others split the rest."""
    wants_kw = sheet.keys
    for index in range(len(cars)):
        wants_kw[index] = cars[index].want_kw
    rank(wants_kw, sheet.order)
    level_kw = math.inf
    sharers = float(len(cars))
    for index in sheet.order:
        if wants_kw[index] * sharers >= available_kw:
            level_kw = available_kw / sharers
            break
        available_kw -= wants_kw[index]
        sharers -= 1.0
    for index in range(len(cars)):
        sheet.powers_kw[index] = wants_kw[index] if wants_kw[index] < level_kw else level_kw


class InOrderOfArrival(Sharing):
    """The first to plug in is the first to get power."""

    name = "fifo"
    every_step = holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        sheet = _blank_sheet(cars)
        share_in_turn(cars, available_kw, sheet)
        return sheet.powers_kw


@compilable
def share_in_turn(cars: Sequence[Car], available_kw: float, sheet: Worksheet) -> None:
    """Each car in the sheet's order takes all that it can."""
    for index in sheet.order:
        sheet.powers_kw[index] = min(cars[index].want_kw, available_kw)
        available_kw -= sheet.powers_kw[index]


class LeastLaxity(Sharing):
    """The car with the least time to spare before it leaves is the first to get power."""

    name = "least-laxity"
    holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        sheet = _blank_sheet(cars)
        share_by_laxity(cars, available_kw, sheet)
        return sheet.powers_kw


@compilable
def share_by_laxity(cars: Sequence[Car], available_kw: float, sheet: Worksheet) -> None:
    _order_by_laxity(cars, sheet)
    share_in_turn(cars, available_kw, sheet)


@compilable
def _order_by_laxity(cars: Sequence[Car], sheet: Worksheet) -> None:
    """Least time to spare first. A driver who waits for the charge has none."""
    latest_start = sheet.keys
    for index in range(len(cars)):
        car = cars[index]
        if car.leave_at < math.inf:
            latest_start[index] = car.leave_at - 60 * car.left_kwh / car.want_kw
        else:
            latest_start[index] = -math.inf
    rank(latest_start, sheet.order)


class Deferring(Sharing):
    """Lets parked cars wait for a better moment, as long as they will still be charged when they leave."""

    class Options(BaseModel):
        margin: float = Field(0.15, ge=0, description="Extra charging time to allow for, as a share.")


@compilable
def _minutes_per_charging_hour(cars: Sequence[Car], now: Now, outlook: Outlook, margin: float) -> float:
    """The time to set aside for each hour at full power. On a crowded connection the cars must take turns."""
    firm_kw = outlook.import_limit_kw - float(outlook.site_load_kw[now.step])
    if firm_kw <= 0:
        return math.inf
    wanted_kw = 0.0
    for index in range(len(cars)):
        wanted_kw += cars[index].want_kw
    crowding = max(1.0, wanted_kw / firm_kw)
    return 60 * crowding * (1 + margin)


@compilable
def _needed_minutes(car: Car, minutes_per_hour: float, outlook: Outlook) -> float:
    """With a step to spare, since the policy may not be asked again before the next."""
    return minutes_per_hour * car.left_kwh / car.want_kw + outlook.step_minutes


class ByPrice(Deferring):
    """Parked cars charge in the cheapest steps before they leave."""

    name = "price"

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        sheet = _blank_sheet(cars)
        share_by_price(cars, available_kw, sheet, now, self.outlook, self.options.margin)
        return sheet.powers_kw


@compilable
def share_by_price(
    cars: Sequence[Car], available_kw: float, sheet: Worksheet, now: Now, outlook: Outlook, margin: float
) -> None:
    """A car charges now unless the cheaper steps that are still to come would be enough."""
    minutes_per_hour = _minutes_per_charging_hour(cars, now, outlook, margin)
    _order_by_laxity(cars, sheet)
    for index in sheet.order:
        car = cars[index]
        is_parked = car.leave_at < math.inf
        if not is_parked or _cheaper_minutes(car, now, outlook) < _needed_minutes(car, minutes_per_hour, outlook):
            sheet.powers_kw[index] = min(car.want_kw, available_kw)
            available_kw -= sheet.powers_kw[index]


@compilable
def _cheaper_minutes(car: Car, now: Now, outlook: Outlook) -> int:
    """The time before the car leaves, in whole steps, with a known price below the present one."""
    known_until = now.step + _PRICES_KNOWN_MINUTES // outlook.step_minutes
    last_step = int(min(car.leave_at // outlook.step_minutes, known_until))
    return count_below(outlook.buy[now.step : last_step], outlook.buy[now.step]) * outlook.step_minutes


class ByPv(Deferring):
    """Parked cars charge on surplus PV and wind, and from the grid only when time runs short."""

    name = "pv"

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        sheet = _blank_sheet(cars)
        share_by_pv(cars, available_kw, sheet, now, self.outlook, self.options.margin)
        return sheet.powers_kw


@compilable
def share_by_pv(
    cars: Sequence[Car], available_kw: float, sheet: Worksheet, now: Now, outlook: Outlook, margin: float
) -> None:
    """The urgent cars go first, and the others get what they leave of the surplus."""
    minutes_per_hour = _minutes_per_charging_hour(cars, now, outlook, margin)
    _order_by_laxity(cars, sheet)
    urgent_kw = 0.0
    for index in sheet.order:
        if _is_urgent(cars[index], minutes_per_hour, now, outlook):
            urgent_kw += cars[index].want_kw
    left_kw = min(available_kw, max(now.surplus_kw, urgent_kw))
    for urgent_turn in (True, False):
        for index in sheet.order:
            if _is_urgent(cars[index], minutes_per_hour, now, outlook) == urgent_turn:
                sheet.powers_kw[index] = min(cars[index].want_kw, left_kw)
                left_kw -= sheet.powers_kw[index]


@compilable
def _is_urgent(car: Car, minutes_per_hour: float, now: Now, outlook: Outlook) -> bool:
    return car.leave_at == math.inf or car.leave_at - now.minute <= _needed_minutes(car, minutes_per_hour, outlook)
