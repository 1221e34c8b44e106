"""Ways to share a site's power among its cars."""

import math
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, Field

from sim.policies.base import Car, Now, Outlook, Sharing


def _in_turn(cars: Sequence[Car], order: Iterable[int], available_kw: float) -> list[float]:
    """Each car in `order` takes all that it can; the others get nothing."""
    powers_kw = [0.0] * len(cars)
    for index in order:
        if available_kw <= 0:
            break
        powers_kw[index] = kw = min(cars[index].want_kw, available_kw)
        available_kw -= kw
    return powers_kw


def _by_laxity(cars: Sequence[Car]) -> list[int]:
    """Least time to spare first. A driver who waits for the charge has none."""
    latest_start = [
        car.leave_at - 60 * car.left_kwh / car.want_kw if car.leave_at < math.inf else -math.inf for car in cars
    ]
    return sorted(range(len(cars)), key=latest_start.__getitem__)


class Equal(Sharing):
    """Equal power for all; what one car cannot take goes to the others."""

    name = "equal"
    every_step = holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        wants_kw = [car.want_kw for car in cars]
        level_kw, left = math.inf, float(len(cars))
        for want_kw in sorted(wants_kw):
            if want_kw * left >= available_kw:
                level_kw = available_kw / left
                break
            available_kw -= want_kw
            left -= 1.0
        return [want_kw if want_kw < level_kw else level_kw for want_kw in wants_kw]


class InOrderOfArrival(Sharing):
    """The first to plug in is the first to get power."""

    name = "fifo"
    every_step = holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        return _in_turn(cars, range(len(cars)), available_kw)


class LeastLaxity(Sharing):
    """The car with the least time to spare before it leaves is the first to get power."""

    name = "least-laxity"
    holds_back = False

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        return _in_turn(cars, _by_laxity(cars), available_kw)


class _Deferring(Sharing):
    """Lets parked cars wait for a better moment, as long as they will still be charged when they leave."""

    class Options(BaseModel):
        margin: float = Field(0.15, ge=0, description="Extra charging time to allow for, as a share.")

    def needed_minutes(self, cars: Sequence[Car], now: Now) -> list[float]:
        """Charging time to set aside for each car. On a crowded connection they must take turns."""
        firm_kw = self.outlook.import_limit_kw - self.outlook.site_load_kw[now.step]
        crowding = max(1.0, sum(car.want_kw for car in cars) / firm_kw) if firm_kw > 0 else math.inf
        stretch = 60 * crowding * (1 + self.options.margin)
        return [stretch * car.left_kwh / car.want_kw + self.outlook.step_minutes for car in cars]


class ByPrice(_Deferring):
    """Parked cars charge in the cheapest steps before they leave."""

    name = "price"

    def start(self, outlook: Outlook) -> None:
        super().start(outlook)
        self._known_steps = 1440 // outlook.step_minutes  # prices are published a day ahead

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        step_minutes, buy = self.outlook.step_minutes, self.outlook.buy
        cheaper = (buy[now.step : now.step + self._known_steps] < buy[now.step]).cumsum()
        needed = self.needed_minutes(cars, now)

        def is_due(index: int) -> bool:
            if cars[index].leave_at == math.inf:
                return True
            last_whole_step = int(cars[index].leave_at // step_minutes) - now.step - 1
            return bool(cheaper[min(max(last_whole_step, 0), len(cheaper) - 1)] * step_minutes < needed[index])

        return _in_turn(cars, filter(is_due, _by_laxity(cars)), available_kw)


class ByPv(_Deferring):
    """Parked cars charge on surplus PV and wind, and from the grid only when time runs short."""

    name = "pv"

    def share(self, cars: Sequence[Car], available_kw: float, now: Now) -> list[float]:
        needed, order = self.needed_minutes(cars, now), _by_laxity(cars)
        urgent = [n for n in order if cars[n].leave_at == math.inf or cars[n].leave_at - now.minute <= needed[n]]
        budget_kw = min(available_kw, max(now.surplus_kw, sum(cars[n].want_kw for n in urgent)))
        return _in_turn(cars, dict.fromkeys(urgent + order), budget_kw)
