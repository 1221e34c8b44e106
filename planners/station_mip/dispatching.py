"""Which policies for the battery are worth a solution of their own, where a site names none."""

import numpy as np

from planners.station_mip.station import Station

# All of these are assumed. The programme knows each day in advance, which flatters a policy that trades on prices.
_CLEAR_GAIN = 0.25  # of the battery's price: what trading must gain over the simpler policies
_MOST_CYCLES_A_DAY = 2
_SHAVING_GAIN = 1e-3  # of the battery's price: more than the solver's rounding


def alternatives(station: Station) -> list[str]:
    """Those beside the site's default, the simpler first."""
    choices = station.choices
    if not choices.battery_kwh or station.site.grid.import_kw == 0:
        return []
    names = []
    for name in choices.dispatch:
        policy = station.problem.dispatch(station.name, name)
        power_is_scarce = choices.sizes_connection or station.site.grid.import_kw is not None
        if policy.charges_from_grid and (power_is_scarce if policy.stays_full else _trading_could_pay(station)):
            names.append(name)
    return names


def handicap(station: Station, dispatch: str | None, battery_kwh: float) -> float:
    """What a plan under a policy of the planner's own choice must gain, to be preferred."""
    costs = station.problem.study.costs
    if dispatch is None or costs is None:
        return 0.0
    stays_full = station.problem.dispatch(station.name, dispatch).stays_full
    return (_SHAVING_GAIN if stays_full else _CLEAR_GAIN) * costs.battery_per_kwh * battery_kwh


def _trading_could_pay(station: Station) -> bool:
    """Whether a kWh of battery would gain clearly, if it went from each day's lowest price to its highest."""
    problem = station.problem
    prices = station.prices
    battery = station.site.battery
    first_steps = np.flatnonzero(np.diff(station.timeline.day, prepend=-1))
    highest = np.maximum.reduceat(np.maximum(prices.buy, prices.sell), first_steps)
    lowest = np.minimum.reduceat(prices.buy, first_steps)
    spread = np.maximum(0, highest * battery.discharge_efficiency - lowest / battery.charge_efficiency).mean()
    yearly_gain = 365 * _MOST_CYCLES_A_DAY * (battery.soc_max - battery.soc_min) * float(spread)
    price = problem.study.costs.battery_per_kwh if problem.study.costs else 0.0
    return problem.present_value(yearly_gain) > problem.lifetime_cost(price) + _CLEAR_GAIN * price
