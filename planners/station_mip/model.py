"""One site's part of the mixed-integer programme.

A binary picks one layout, whose NPV on grid power alone is known from whole training periods. The scenario days only
have to value the change that PV, wind and battery make to it, which keeps their sampling error small.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from ortools.math_opt.python import mathopt

from planners.station_mip.days import Day, scenario_days
from planners.station_mip.layouts import Candidate, Surveyor
from planners.station_mip.limits import Limits
from sim import Design

_TIE_BREAK = 1e-4  # per kW or kWh, against equipment that earns nothing


class SiteModel:
    def __init__(
        self, model: mathopt.Model, surveyor: Surveyor, limits: Limits, candidates: Sequence[Candidate], stress: float
    ) -> None:
        """`stress` multiplies the load of the hardest day, where the grid alone cannot carry the site."""
        self.model, self.surveyor, self.limits, self.candidates = model, surveyor, limits, candidates
        self.site, self.prices = surveyor.site, surveyor.problem.prices(surveyor.name)
        self.loads_kw = np.array(
            [
                [p.load_kw + np.minimum(surveyor.other_kw, c.layout.supply_kw) for p in surveyor.play(c.layout)]
                for c in candidates
            ]
        )
        self.supplies_kw = [candidate.layout.supply_kw for candidate in candidates]
        self.peaks_kw = [surveyor.monthly_peaks_kw(load_kw) for load_kw in self.loads_kw]
        self.flows: dict[str, list[Any]] = {name: [] for name in ("saving", "relief", "output", "unused", "discharge")}
        self._choose_sizes()
        self._back_the_supply(stress)
        if limits.builds_anything:
            for day in scenario_days(surveyor, self.loads_kw.mean(axis=0), surveyor.options.scenarios):
                if day.per_year or limits.weak_grid:
                    self._schedule(day, 1.0 if day.per_year else stress)
        self.yearly = {name: mathopt.fast_sum(terms) for name, terms in self.flows.items()}
        self._count_money()

    def _picked(self, values: Iterable[float]) -> Any:
        return mathopt.fast_sum(float(value) * pick for value, pick in zip(values, self.picks, strict=True) if value)

    def _choose_sizes(self) -> None:
        model, limits = self.model, self.limits
        self.picks = [model.add_binary_variable() for _ in self.candidates]
        model.add_linear_constraint(mathopt.fast_sum(self.picks) == 1)
        self.pv_kw = model.add_variable(lb=0, ub=limits.pv_kw)
        self.battery_kwh = model.add_variable(lb=0, ub=limits.battery_kwh)
        self.turbines = {name: model.add_integer_variable(lb=0, ub=limits.turbines) for name in limits.turbine_kw}
        model.add_linear_constraint(expr=mathopt.fast_sum(self.turbines.values()), ub=limits.turbines)
        self.wind_kw = mathopt.fast_sum(limits.turbine_kw[name] * count for name, count in self.turbines.items())
        most_kw = max(*self.supplies_kw, limits.pv_kw + limits.turbines * max(limits.turbine_kw.values(), default=0))
        self.most_grid_kw = min(limits.import_kw, most_kw + limits.battery_kwh * self.site.battery.c_rate)
        self.grid_kw = model.add_variable(lb=0 if limits.sizes_grid else self.most_grid_kw, ub=self.most_grid_kw)

    def _back_the_supply(self, stress: float) -> None:
        """The queue model counted on this power, so something firm must give it."""
        battery, limits = self.site.battery, self.limits
        firm_kw = self.grid_kw + battery.c_rate * self.battery_kwh * (limits.shaves or limits.weak_grid)
        self.model.add_linear_constraint(firm_kw >= self._picked(self.supplies_kw))
        usable_kwh = (battery.soc_max - battery.soc_min) * battery.discharge_efficiency * self.battery_kwh
        for hours in self.peaks_kw[0] if limits.shaves else ():
            load_kw = self._picked(peaks_kw[hours] for peaks_kw in self.peaks_kw)
            self.model.add_linear_constraint(hours * (load_kw - self.grid_kw) * stress <= usable_kwh)

    def _schedule(self, day: Day, stress: float) -> None:
        model, limits, hours = self.model, self.limits, self.surveyor.timeline.step_hours
        buy = np.maximum(self.prices.buy[day.steps], 0)
        sell = np.minimum(self.prices.sell[day.steps], buy)  # one meter cannot buy and sell at once
        loads_kw = self.loads_kw[:, day.period, day.steps] * stress
        weight, flows = day.per_year * hours, self.flows
        for step, (charge_kw, discharge_kw) in enumerate(self._run_battery(len(day.steps), hours)):
            output_kw = day.sun[step] * self.pv_kw
            output_kw += mathopt.fast_sum(day.turbine_kw[name][step] * n for name, n in self.turbines.items())
            import_kw, curtailed_kw, relief_kw = (
                model.add_variable(lb=0),
                model.add_variable(lb=0),
                model.add_variable(),
            )
            export_kw = model.add_variable(lb=0, ub=limits.export_kw if sell[step] >= 0 else 0)
            model.add_linear_constraint(import_kw + relief_kw == self._picked(loads_kw[:, step]))
            model.add_linear_constraint(relief_kw == output_kw - curtailed_kw - export_kw + discharge_kw - charge_kw)
            if not limits.shaves and (limits.battery_kwh or limits.weak_grid):
                model.add_linear_constraint(import_kw <= self.grid_kw)
            if limits.sizes_grid and limits.export_kw:
                model.add_linear_constraint(export_kw <= self.grid_kw)
            saving = buy[step] * relief_kw + sell[step] * export_kw
            if limits.schedules_battery and not limits.charges_from_grid:
                model.add_linear_constraint(charge_kw + export_kw + curtailed_kw <= output_kw)
                saving -= (buy[step] - buy.mean()) * discharge_kw  # this rule does not wait for dear hours
            for name, term in zip(
                flows, (saving, relief_kw, output_kw, export_kw + curtailed_kw, discharge_kw), strict=True
            ):
                flows[name].append(weight * term)

    def _run_battery(self, steps: int, hours: float) -> list[tuple[Any, Any]]:
        """Power in and out in each step of a day that ends as it began."""
        if not self.limits.schedules_battery:
            return [(0.0, 0.0)] * steps
        model, battery = self.model, self.site.battery
        charge, discharge, stored = ([model.add_variable(lb=0) for _ in range(steps)] for _ in range(3))
        for step in range(steps):
            gain_kw = charge[step] * battery.charge_efficiency - discharge[step] / battery.discharge_efficiency
            model.add_linear_constraint(stored[step] == stored[step - 1] + hours * gain_kw)
            model.add_linear_constraint(stored[step] <= (battery.soc_max - battery.soc_min) * self.battery_kwh)
            model.add_linear_constraint(charge[step] + discharge[step] <= battery.c_rate * self.battery_kwh)
        return list(zip(charge, discharge, strict=True))

    def _peak_change_kw(self) -> Any:
        """The billed peak is the connection where a battery holds or fills it, and else the load's own peak."""
        limits, model = self.limits, self.model
        if not self.prices.demand_charge_per_kw_month or not (limits.charges_from_grid or limits.weak_grid):
            return 0.0
        own_kw = self._picked(next(iter(peaks_kw.values())) for peaks_kw in self.peaks_kw)
        peak_kw, by_contract = model.add_variable(lb=0), model.add_binary_variable()
        model.add_linear_constraint(peak_kw >= self.grid_kw - self.most_grid_kw * (1 - by_contract))
        model.add_linear_constraint(peak_kw >= own_kw - max(self.supplies_kw) * by_contract)
        model.add_linear_constraint(self.battery_kwh <= limits.battery_kwh * by_contract)
        return peak_kw - own_kw

    def _replacements(self, costs: Any) -> Any:
        """Present value of new batteries, worn out by age or by use."""
        battery, annuity, worn = self.site.battery, self.surveyor.annuity, self.model.add_variable(lb=0)
        if battery.life_years:
            years = np.ceil(np.arange(battery.life_years, costs.years - 1e-9, battery.life_years) - 1e-9)
            whole = float(((1 + costs.discount_rate) ** -years).sum())
            by_age = annuity / battery.life_years if costs.battery_replacement == "yearly" else whole
            self.model.add_linear_constraint(worn >= by_age * self.battery_kwh)
        if battery.cycle_life:
            by_use = annuity / battery.cycle_life * self.yearly["discharge"]
            first = annuity / costs.years * self.battery_kwh * (costs.battery_replacement == "whole")  # already bought
            self.model.add_linear_constraint(worn >= by_use - first)
        return costs.battery_per_kwh * worn

    def _extra_built_kw(self) -> Any:
        """New connection, beyond what the chosen layout has paid for."""
        existing_kw, built_kw = self.site.grid.existing_kw or 0, self.model.add_variable(lb=0)
        self.model.add_linear_constraint(built_kw >= self.grid_kw - existing_kw)
        return built_kw - self._picked(max(0, supply_kw - existing_kw) for supply_kw in self.supplies_kw)

    def _count_money(self) -> None:
        costs, annuity, tariff = self.surveyor.problem.study.costs, self.surveyor.annuity, self.site.tariff
        self.capex = self._picked(candidate.capex for candidate in self.candidates)
        self.npv = self._picked(candidate.npv for candidate in self.candidates)
        if costs:
            extra_kw = self.grid_kw - self._picked(self.supplies_kw)
            added = costs.pv_per_kw * self.pv_kw + costs.wind_per_kw * self.wind_kw
            added += costs.battery_per_kwh * self.battery_kwh + costs.connection_per_kw * self._extra_built_kw()
            monthly = self.prices.demand_charge_per_kw_month * self._peak_change_kw()
            monthly += (tariff.contracted_per_kw_month if tariff else 0) * extra_kw
            self.capex += added
            self.npv += annuity * (self.yearly["saving"] - 12 * monthly - costs.maintenance_rate * added)
            self.npv -= added + self._replacements(costs)
        self.penalty = self._picked(candidate.penalty for candidate in self.candidates)
        if not self.site.battery.cycle_life:  # else ageing is already paid for in replacements
            self.penalty += annuity * self.site.battery.ageing_cost(0) * self.yearly["discharge"]
        self.objective = self.npv - self.penalty - _TIE_BREAK * (self.grid_kw + self.battery_kwh + self.pv_kw)

    @property
    def import_kwh(self) -> Any:
        """Over the counted period."""
        timeline = self.surveyor.timeline
        load_kwh = self.loads_kw[:, :, timeline.first_counted_step :].sum(axis=2).mean(axis=1) * timeline.step_hours
        return self._picked(load_kwh) - timeline.years * self.yearly["relief"]

    def chosen(self, values: Any) -> Candidate:
        return self.candidates[int(np.argmax([values[pick] for pick in self.picks]))]

    def design(self, values: Any) -> Design:
        def tenths(variable: Any) -> float:  # down, so that the budget still holds
            return math.floor(values[variable] * 10 + 1e-7) / 10 if values[variable] > 0 else 0.0

        turbines = {name: count for name, n in self.turbines.items() if (count := round(values[n]))}
        sizes = {"pv_kw": tenths(self.pv_kw), "battery_kwh": tenths(self.battery_kwh), "turbines": turbines}
        if self.limits.sizes_grid:
            sizes |= {"import_kw": tenths(self.grid_kw), "export_kw": min(tenths(self.grid_kw), self.limits.export_kw)}
        return self.chosen(values).layout.design(**sizes)
