"""How PV, wind and battery serve a site's load in each step of the scenario days."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.days import Day, ScenarioDays
from planners.station_mip.peaks import Peaks
from planners.station_mip.sizes import Sizes


@dataclass
class Yearly:
    """Totals of a year, from PV, wind and battery."""

    saving: mathopt.LinearBase = field(default_factory=mathopt.LinearExpression)  # on the bill, with sales
    avoided_import_kwh: mathopt.LinearBase = field(default_factory=mathopt.LinearExpression)
    output_kwh: mathopt.LinearBase = field(default_factory=mathopt.LinearExpression)
    unused_kwh: mathopt.LinearBase = field(default_factory=mathopt.LinearExpression)  # exported or curtailed
    discharge_kwh: mathopt.LinearBase = field(default_factory=mathopt.LinearExpression)


class _BatteryFlow(NamedTuple):
    charge_kw: mathopt.LinearTypes
    discharge_kw: mathopt.LinearTypes


class _Step(NamedTuple):
    output_kw: mathopt.LinearBase
    avoided_import_kw: mathopt.Variable  # negative while the battery charges from the grid
    import_kw: mathopt.Variable
    export_kw: mathopt.Variable
    curtailed_kw: mathopt.Variable
    battery: _BatteryFlow


def schedule(sizes: Sizes, peaks: Peaks | None, stress: float) -> Yearly:
    """`stress` multiplies the load of the hardest day, which counts where the grid alone cannot carry the site."""
    yearly = Yearly()
    limits = sizes.limits
    if not (limits.pv_kw or limits.turbines or limits.schedules_battery):
        return yearly
    days = ScenarioDays(sizes.station, sizes.loads_kw.mean(axis=0))
    typical = days.typical()
    if not limits.schedules_battery:  # nothing can then change a step that has no output
        typical = [day.with_output_only() for day in typical]
    for day in typical:
        steps = _schedule_day(sizes, day, load_factor=1.0)
        _add_to_year(yearly, sizes, day, steps)
        if peaks and limits.schedules_battery and limits.charges_from_grid and not limits.weak_grid:
            _keep_within_peak(sizes, peaks, day, steps)
    if limits.weak_grid:
        _schedule_day(sizes, days.hardest(), load_factor=stress)
    return yearly


def _schedule_day(sizes: Sizes, day: Day, load_factor: float) -> list[_Step]:
    loads_kw = _loads_kw(sizes, day) * load_factor
    buy = sizes.station.prices.buy[day.steps]
    sell = sizes.station.prices.sell[day.steps]
    steps = []
    for number, battery in enumerate(_cycle_battery(sizes, len(day.steps))):
        wind_kw = mathopt.fast_sum(day.turbine_kw[name][number] * count for name, count in sizes.turbines.items())
        step = _Step(
            output_kw=day.sun[number] * sizes.pv_kw + wind_kw,
            avoided_import_kw=sizes.model.add_variable(),
            import_kw=sizes.model.add_variable(lb=0),
            export_kw=sizes.model.add_variable(lb=0, ub=sizes.limits.export_kw if sell[number] >= 0 else 0),
            curtailed_kw=sizes.model.add_variable(lb=0),
            battery=battery,
        )
        _balance_power(sizes, step, load_kw=sizes.of_picked(loads_kw[:, number]))
        _keep_within_connection(sizes, step.import_kw, step.export_kw)
        if buy[number] < 0:  # else the model would be paid to import what it throws away
            sizes.model.add_linear_constraint(step.curtailed_kw <= step.output_kw)
        if _stores_only_surplus(sizes):
            sizes.model.add_linear_constraint(battery.charge_kw + step.export_kw + step.curtailed_kw <= step.output_kw)
        steps.append(step)
    return steps


def _loads_kw(sizes: Sizes, day: Day) -> np.ndarray:
    """By candidate and step. A day's sun is scaled to the year's yield, and a load that counts on it must follow."""
    most_kw = [candidate.layout.supply_kw + candidate.layout.pv_kw * day.sun for candidate in sizes.candidates]
    return np.asarray(np.minimum(sizes.loads_kw[:, day.period, day.steps], most_kw))


def _keep_within_peak(sizes: Sizes, peaks: Peaks, day: Day, steps: list[_Step]) -> None:
    """A battery that charges above the month's peak raises it."""
    most_kw = sizes.model.add_variable(lb=0)
    sizes.model.add_linear_constraint(most_kw == peaks.most_import_kw(day.period, int(day.steps[0])))
    for step in steps:
        sizes.model.add_linear_constraint(step.import_kw <= most_kw)


def _cycle_battery(sizes: Sizes, steps: int) -> list[_BatteryFlow]:
    """Power in and out in each step of a day that ends as it began."""
    if not sizes.limits.schedules_battery:
        return [_BatteryFlow(0.0, 0.0)] * steps
    model = sizes.model
    battery = sizes.station.site.battery
    step_hours = sizes.station.timeline.step_hours
    stored_kwh = [model.add_variable(lb=0) for _ in range(steps)]  # above the least that it must hold
    flows = []
    for step in range(steps):
        charge_kw = model.add_variable(lb=0)
        discharge_kw = model.add_variable(lb=0)
        gain_kw = charge_kw * battery.charge_efficiency - discharge_kw / battery.discharge_efficiency
        before_kwh = stored_kwh[step - 1]  # the first step follows the last
        model.add_linear_constraint(stored_kwh[step] == before_kwh + step_hours * gain_kw)
        model.add_linear_constraint(stored_kwh[step] <= (battery.soc_max - battery.soc_min) * sizes.battery_kwh)
        model.add_linear_constraint(charge_kw + discharge_kw <= battery.c_rate * sizes.battery_kwh)
        flows.append(_BatteryFlow(charge_kw, discharge_kw))
    return flows


def _balance_power(sizes: Sizes, step: _Step, load_kw: mathopt.LinearBase) -> None:
    used_output_kw = step.output_kw - step.curtailed_kw - step.export_kw
    from_battery_kw = step.battery.discharge_kw - step.battery.charge_kw
    sizes.model.add_linear_constraint(step.avoided_import_kw == used_output_kw + from_battery_kw)
    sizes.model.add_linear_constraint(step.import_kw + step.avoided_import_kw == load_kw)


def _keep_within_connection(sizes: Sizes, import_kw: mathopt.Variable, export_kw: mathopt.Variable) -> None:
    """With no scheduled battery, `Sizes.require_firm_supply` has seen to the import already."""
    limits = sizes.limits
    if limits.schedules_battery or limits.weak_grid:
        sizes.model.add_linear_constraint(import_kw <= sizes.grid_kw)
    if limits.sizes_grid and limits.export_kw:
        sizes.model.add_linear_constraint(export_kw <= sizes.grid_kw)


def _stores_only_surplus(sizes: Sizes) -> bool:
    return sizes.limits.schedules_battery and not sizes.limits.charges_from_grid


def _prices(sizes: Sizes, day: Day) -> tuple[np.ndarray, np.ndarray]:
    """What the model pays for import and earns for export in each step.

    Where selling pays more than buying costs, a linear model would do both at once. So such a step gets one price for
    both directions: that of the direction which is expected. This is exact if the expectation holds, and else too low.
    """
    prices = sizes.station.prices
    buy = prices.buy[day.steps]
    sell = prices.sell[day.steps]
    one_price = np.where(_expects_export(sizes, day), sell, buy)
    return np.where(sell > buy, one_price, buy), np.where(sell > buy, one_price, sell)


def _expects_export(sizes: Sizes, day: Day) -> np.ndarray:
    """The steps in which a site with all the PV, wind and battery that fit would rather sell than buy."""
    limits = sizes.limits
    if not limits.counts_on_export:
        return np.zeros(len(day.steps), bool)
    buy = sizes.station.prices.buy[day.steps]
    sell = sizes.station.prices.sell[day.steps]
    output_kw = day.sun * limits.pv_kw
    if sizes.turbines:
        output_kw = output_kw + limits.turbines * np.max([day.turbine_kw[name] for name in sizes.turbines], axis=0)
    if limits.schedules_battery and limits.charges_from_grid:  # it sells in the day's better hours
        output_kw = output_kw + (sell > np.median(sell)) * limits.battery_kw
    load_kw = sizes.loads_kw[:, day.period, day.steps].mean(axis=0)
    export_kw = np.clip(output_kw - load_kw, 0, limits.export_kw)
    paid_to_import = np.maximum(-buy, 0) * load_kw
    return sell * export_kw > paid_to_import


def _add_to_year(yearly: Yearly, sizes: Sizes, day: Day, steps: list[_Step]) -> None:
    hours_a_year = day.per_year * sizes.station.timeline.step_hours
    buy = sizes.station.prices.buy[day.steps]  # at which the layout's NPV has bought the whole load
    import_price, export_price = _prices(sizes, day)
    savings = []
    for number, step in enumerate(steps):
        savings.append(buy[number] * step.avoided_import_kw + export_price[number] * step.export_kw)
        savings.append((buy[number] - import_price[number]) * step.import_kw)
        if _stores_only_surplus(sizes):  # that policy does not wait for dear hours, so it earns the day's mean price
            savings.append((buy.mean() - buy[number]) * step.battery.discharge_kw)
    yearly.saving += hours_a_year * mathopt.fast_sum(savings)
    yearly.avoided_import_kwh += hours_a_year * mathopt.fast_sum(step.avoided_import_kw for step in steps)
    yearly.output_kwh += hours_a_year * mathopt.fast_sum(step.output_kw for step in steps)
    yearly.unused_kwh += hours_a_year * mathopt.fast_sum(step.export_kw + step.curtailed_kw for step in steps)
    yearly.discharge_kwh += hours_a_year * mathopt.fast_sum(step.battery.discharge_kw for step in steps)
