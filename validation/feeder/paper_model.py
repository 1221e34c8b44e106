"""The feeder paper's inputs and constraints, written straight from its equations. It shares no code with the planner.

Arrays are by car and step unless they say otherwise. The step before the first is the last, so that the night at the
two ends of the horizon is one stay. Equation numbers are the paper's.
"""

import numpy as np

from sim import Plan, Problem
from sim.study.plan import Schedule
from validation.feeder.ac_flow import lagging_kva, solve_flow

SLACK = 1e-6  # by which a constraint may be missed
_PV_EPSILON_KW = 1  # the ε of (17), as the planner assumes it

Checks = dict[str, np.ndarray]  # for each named constraint, where it holds


class Paper:
    """The paper's inputs, step by step, for a study whose calendar is the horizon."""

    def __init__(self, problem: Problem) -> None:
        self.study = problem.study
        self.fleet = problem.study.fleet
        self.options = self.study.planners[0].options
        self.kw = self.options["charger_kw"]
        self.on_off = self.options.get("charging") == "on-off"

        self.days = self.study.calendar.days
        self.step_minutes = self.study.calendar.step_minutes
        self.step_hours = self.step_minutes / 60
        self.start_minute = np.tile(np.arange(0, 1440, self.step_minutes), self.days)  # of each step, on the clock

        self.efficiency = np.array([[site.charger_efficiency] for site in self.study.sites.values()])
        self.prices = np.array([problem.prices(name).buy for name in self.study.sites])
        self.sun = problem.draws[0].sun(self.study.network.solar if self.study.network else None)

        cars = problem.commuters
        owners = [problem.behaviours[name] for name in cars.behaviour]
        self.cooperative = np.array([owner.holds_charger is False and owner.replugs for owner in owners])

        arrive_work = cars.arrive_work_minute[:, None]
        leave_work = cars.leave_work_minute[:, None]
        leave_home = arrive_work - self.fleet.drive_minutes
        arrive_home = leave_work + self.fleet.drive_minutes
        end_minute = self.start_minute + self.step_minutes
        self.at_work = (self.start_minute >= arrive_work) & (end_minute <= leave_work)
        self.at_home = (end_minute <= leave_home) | (self.start_minute >= arrive_home)
        sites = np.array(list(self.study.sites))[:, None, None]
        parked_at_work = self.at_work & (cars.work[:, None] == sites)
        parked_at_home = self.at_home & (cars.home[:, None] == sites)
        self.parked = parked_at_work | parked_at_home  # (5), by site, car and step

        driving_minutes = self._minutes_in(leave_home, arrive_work) + self._minutes_in(leave_work, arrive_home)
        self.driven_kwh = driving_minutes / self.fleet.drive_minutes * cars.daily_kwh[:, None] / 2

    def _minutes_in(self, start_minute: np.ndarray, end_minute: np.ndarray) -> np.ndarray:
        """How much of each step lies between these times of day."""
        step_end_minute = self.start_minute + self.step_minutes
        return (np.minimum(step_end_minute, end_minute) - np.maximum(self.start_minute, start_minute)).clip(min=0)

    def power_weights(self) -> np.ndarray:
        """Site, step: the objective's factor on one kW from the grid, by (17) to (20). It does not discount."""
        network = self.study.network
        pv_kw = [network.nodes[site.node].pv_kw if network else 0 for site in self.study.sites.values()]
        weights = self.options.get("k", 0) / (np.outer(pv_kw, self.sun) + _PV_EPSILON_KW)
        if self.options.get("energy_cost"):
            weights = weights + self.study.costs.years * 365 / self.days * self.prices
        return weights * self.step_hours

    def unfold(self, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """Whether each car is plugged in, and its power in kW."""
        plugged = np.zeros(self.at_work.shape)
        kw = np.zeros(self.at_work.shape)
        for booking in schedule.bookings:
            first = (booking.day * 1440 + booking.plug_minute) // self.step_minutes
            for offset, booked_kw in enumerate(booking.kw):
                step = (first + offset) % len(self.start_minute)
                plugged[booking.car, step] += 1
                kw[booking.car, step] += booked_kw
        return plugged, kw

    def import_kw(self, plan: Plan) -> np.ndarray:
        """Site, step: (11)."""
        _, kw = self.unfold(plan.schedule)
        return (self.parked * kw).sum(axis=1) / self.efficiency

    def objective(self, plan: Plan) -> float:
        chargers = sum(design.charger_count for design in plan.sites.values())
        return self.study.costs.charger * chargers + (self.power_weights() * self.import_kw(plan)).sum()

    def faults(self, plan: Plan) -> list[str]:
        """The names of the constraints that the plan breaks."""
        checks = self._charging_checks(plan) | self._plugging_checks(plan) | self._connection_checks(plan)
        if self.study.network:
            checks |= self.grid_checks(self.import_kw(plan))
        return [name for name, holds in checks.items() if not np.all(holds)]

    def _charging_checks(self, plan: Plan) -> Checks:
        plugged, kw = self.unfold(plan.schedule)
        gained = (kw * self.step_hours - self.driven_kwh).cumsum(axis=1) / self.fleet.battery_kwh
        soc = np.array(plan.schedule.soc_start)[:, None] + np.pad(gained, ((0, 0), (1, 0)))  # (1b)
        checks = {
            "state of charge (1a)": (soc >= self.fleet.soc_min - SLACK) & (soc <= self.fleet.soc_max + SLACK),
            "power (3), (4)": (kw >= 0) & (kw <= plugged * self.kw + SLACK),
            "cycle (23)": soc[:, -1] >= soc[:, 0] - SLACK,
        }
        if self.on_off:
            checks["on-off (2)"] = np.minimum(kw, abs(kw - self.kw)) <= SLACK
        return checks

    def _plugging_checks(self, plan: Plan) -> Checks:
        plugged, _ = self.unfold(plan.schedule)
        changes = plugged != np.roll(plugged, 1, axis=1)
        changes_at_work = changes & self.at_work & np.roll(self.at_work, 1, axis=1)
        changes_at_home = changes & self.at_home & np.roll(self.at_home, 1, axis=1)
        plugs_in_at_work = changes & self.at_work & (plugged > 0)
        chargers = [plan.sites[name].charger_count for name in self.study.sites]
        return {
            "parked (6)": plugged <= self.parked.sum(axis=0),
            "chargers (8)": (self.parked * plugged).sum(axis=1).max(axis=1) <= chargers,
            "forgetful (27)": ~changes_at_work[~self.cooperative],
            "night (27), (28)": ~changes_at_home,
            "one unplugging (28)": plugs_in_at_work.reshape(len(plugged), self.days, -1).sum(axis=2) <= 1,
        }

    def _connection_checks(self, plan: Plan) -> Checks:
        limits_kw = [site.grid.import_kw for site in self.study.sites.values()]
        limit_kw = np.array([[np.inf if kw is None else kw] for kw in limits_kw])
        return {"connection": self.import_kw(plan) <= limit_kw + SLACK}

    def grid_checks(self, import_kw: np.ndarray) -> Checks:
        """(10) to (15), on the AC flow itself."""
        network = self.study.network
        load_kva = self._node_load_kva(import_kw)
        voltage_pu, branch_loading = solve_flow(network, load_kva)
        lowest_pu = network.min_voltage_pu - SLACK
        highest_pu = network.max_voltage_pu + SLACK
        most_loading = network.max_loading_pct / 100 + SLACK
        node_limit_kva = np.array([[node.limit_kva or np.inf] for node in network.nodes.values()])
        return {
            "voltage (14d)": (voltage_pu >= lowest_pu) & (voltage_pu <= highest_pu),
            "lines and transformers (14e), (14f)": branch_loading <= most_loading,
            "nodes (15)": abs(load_kva) <= most_loading * node_limit_kva,
        }

    def _node_load_kva(self, import_kw: np.ndarray) -> np.ndarray:
        """Node, step: the complex power of its own load, less its PV, plus its sites."""
        network = self.study.network
        profile = np.resize(network.load_profile, 24)[self.start_minute // 60]
        load_kva = {
            name: node.load_kw * lagging_kva(node.power_factor) * profile - node.pv_kw * self.sun
            for name, node in network.nodes.items()
        }
        for site, kw in zip(self.study.sites.values(), import_kw, strict=True):
            load_kva[site.node] += kw * lagging_kva(site.power_factor)
        return np.array(list(load_kva.values()))
