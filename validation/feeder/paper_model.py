"""The feeder paper's model, written straight from its equations. It shares no code with the planner.

`faults` checks a schedule, with a power flow of its own. `plain_optimum` solves the formulation as printed, with a
plugging and a charging variable for each car and step. In both, the step before the first is the last, so that the
night at the two ends of the horizon is one stay. Equation numbers are the paper's.
"""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

SLACK = 1e-6


class Paper:
    """The paper's inputs, step by step, for a study whose calendar is the horizon."""

    def __init__(self, problem):
        self.study, self.fleet, cars = problem.study, problem.study.fleet, problem.commuters
        self.options = self.study.planners[0].options
        self.step = self.study.calendar.step_minutes
        self.days, self.per_day = self.study.calendar.days, 1440 // self.step
        self.sites = list(self.study.sites)
        self.kw, self.on_off = self.options["charger_kw"], self.options.get("charging") == "on-off"
        self.cooperative = cars.behaviour == "cooperative"
        start = np.tile(np.arange(0, 1440, self.step), self.days)
        end, drive = start + self.step, self.fleet.drive_minutes
        arrive, leave = cars.arrive_work_minute[:, None], cars.leave_work_minute[:, None]
        self.at_work = (start >= arrive) & (end <= leave)
        self.at_home = (end <= arrive - drive) | (start >= leave + drive)
        self.parked = np.array(
            [self.at_work & (cars.work == n)[:, None] | self.at_home & (cars.home == n)[:, None] for n in self.sites]
        )  # (5)
        driving = sum((np.minimum(end, t + drive) - np.maximum(start, t)).clip(0) for t in (arrive - drive, leave))
        self.driven_kwh = driving / drive * cars.daily_kwh[:, None] / 2
        self.efficiency = np.array([[site.charger_efficiency] for site in self.study.sites.values()])
        self.prices = np.array([problem.prices(name).buy for name in self.sites])
        network = self.study.network
        self.sun = problem.draws[0].sun(network.solar if network else None)
        self.hour = start // 60

    def power_weights(self):
        """Site, step: the objective's factor on one kW from the grid, by (17) to (20)."""
        network, costs = self.study.network, self.study.costs
        pv_kw = [network.nodes[site.node].pv_kw if network else 0 for site in self.study.sites.values()]
        weights = self.options.get("k", 0) / (np.outer(pv_kw, self.sun) + 1)
        if self.options.get("energy_cost"):
            weights = weights + costs.years * 365 / self.days * self.prices
        return weights * self.step / 60

    def unfold(self, schedule):
        """Car, step: whether it is plugged in, and its power."""
        plugged, kw = np.zeros((2, *self.at_work.shape))
        for booking in schedule.bookings:
            for n, power in enumerate(booking.kw):
                t = (booking.day * self.per_day + booking.plug_minute // self.step + n) % plugged.shape[1]
                plugged[booking.car, t] += 1
                kw[booking.car, t] += power
        return plugged, kw

    def import_kw(self, plan):
        return (self.parked * self.unfold(plan.schedule)[1]).sum(axis=1) / self.efficiency  # (11)

    def objective(self, plan):
        chargers = sum(design.charger_count for design in plan.sites.values())
        return self.study.costs.charger * chargers + (self.power_weights() * self.import_kw(plan)).sum()

    def faults(self, plan):
        """The names of the constraints that the plan breaks."""
        plugged, kw = self.unfold(plan.schedule)
        gained = (kw * self.step / 60 - self.driven_kwh).cumsum(axis=1) / self.fleet.battery_kwh
        soc = np.array(plan.schedule.soc_start)[:, None] + np.pad(gained, ((0, 0), (1, 0)))  # (1b)
        changes = plugged != np.roll(plugged, 1, axis=1)
        mid_day, mid_night = (changes & at & np.roll(at, 1, axis=1) for at in (self.at_work, self.at_home))
        plugs_in = (changes & self.at_work & (plugged > 0)).reshape(len(kw), self.days, -1).sum(axis=2)
        chargers = [plan.sites[name].charger_count for name in self.sites]
        connections = [[np.inf if s.grid.import_kw is None else s.grid.import_kw] for s in self.study.sites.values()]
        checks = {
            "state of charge (1a)": (soc >= self.fleet.soc_min - SLACK) & (soc <= self.fleet.soc_max + SLACK),
            "on-off (2)": not self.on_off or np.minimum(kw, abs(kw - self.kw)) <= SLACK,
            "power (3), (4)": (kw >= 0) & (kw <= plugged * self.kw + SLACK),
            "parked (6)": plugged <= self.parked.sum(axis=0),
            "chargers (8)": (self.parked * plugged).sum(axis=1).max(axis=1) <= chargers,
            "cycle (23)": soc[:, -1] >= soc[:, 0] - SLACK,
            "forgetful (27)": ~mid_day[~self.cooperative],
            "night (27), (28)": ~mid_night,
            "one unplugging (28)": plugs_in <= 1,
            "connection": self.import_kw(plan) <= np.array(connections) + SLACK,
        }
        checks |= self.grid_checks(self.import_kw(plan)) if self.study.network else {}
        return [name for name, holds in checks.items() if not np.all(holds)]

    def grid_checks(self, import_kw):
        """(10) to (15) on the AC flow itself, by fixed-point iteration in per unit of 1 MVA. One source, no taps."""
        network = self.study.network
        row = {name: n for n, name in enumerate(network.nodes)}
        shape = np.resize(network.load_profile, 24)[self.hour]
        kva = np.array(
            [n.load_kw * _lagging(n.power_factor) * shape - n.pv_kw * self.sun for n in network.nodes.values()]
        )
        for site, kw in zip(self.study.sites.values(), import_kw, strict=True):
            kva[row[site.node]] += kw * _lagging(site.power_factor)
        admittance, branches = np.zeros((len(row), len(row)), complex), list(_branches(network))
        for branch, block, _ in branches:
            ends = [row[branch.from_node], row[branch.to_node]]
            admittance[np.ix_(ends, ends)] += block
        ((source, source_pu),) = network.sources.items()
        rest = [n for name, n in row.items() if name != source]
        volts = np.full(kva.shape, source_pu, complex)
        for _ in range(60):
            injected = -np.conj(kva[rest] / 1000 / volts[rest]) - admittance[rest][:, [row[source]]] * source_pu
            volts[rest] = np.linalg.solve(admittance[np.ix_(rest, rest)], injected)
        loading = [abs(block @ volts[[row[b.from_node], row[b.to_node]]]).max() / most for b, block, most in branches]
        limit = network.max_loading_pct / 100 + SLACK
        low, high = network.min_voltage_pu - SLACK, network.max_voltage_pu + SLACK
        return {
            "voltage (14d)": (abs(volts) >= low) & (abs(volts) <= high),
            "lines and transformers (14e), (14f)": np.array(loading) <= limit,
            "nodes (15)": abs(kva) <= [[limit * (node.limit_kva or np.inf)] for node in network.nodes.values()],
        }

    def plain_optimum(self):
        """The least objective, or None if there is no solution. Its only grid limits are the sites' connections."""
        cars, steps = self.at_work.shape
        plugged, charge, rises = np.arange(3 * cars * steps).reshape(3, cars, steps)
        soc_start = rises.max() + 1 + np.arange(cars)
        chargers = soc_start.max() + 1 + np.arange(len(self.sites))
        size = chargers.max() + 1
        cost, low, high, whole = np.zeros(size), np.zeros(size), np.ones(size), np.zeros(size)
        cost[chargers], high[chargers] = self.study.costs.charger, cars
        cost[charge] = (self.parked * (self.power_weights() * self.kw / self.efficiency)[:, None]).sum(axis=0)
        high[plugged] = self.parked.sum(axis=0)  # (6)
        low[soc_start], high[soc_start] = self.fleet.soc_min, self.fleet.soc_max
        whole[plugged], whole[chargers], whole[charge] = 1, 1, self.on_off
        rows, gain = [], self.kw * self.step / 60 / self.fleet.battery_kwh
        spent = self.driven_kwh.cumsum(axis=1) / self.fleet.battery_kwh
        for v, t in np.ndindex(cars, steps):
            rows.append(({charge[v, t]: 1, plugged[v, t]: -1}, -np.inf, 0))  # (4)
            soc = dict.fromkeys(charge[v, : t + 1], gain) | {soc_start[v]: 1}
            rows.append((soc, self.fleet.soc_min + spent[v, t], self.fleet.soc_max + spent[v, t]))  # (1)
            edge = {plugged[v, t]: 1, plugged[v, t - 1]: -1}  # (25), (26)
            if self.cooperative[v] and self.at_work[v, t]:
                rows.append((edge | {rises[v, t]: -1}, -np.inf, 0))
            elif any(at[v, t] and at[v, t - 1] for at in (self.at_work, self.at_home)):
                rows.append((edge, 0, 0))  # (27)
        for v in range(cars):
            rows.append((dict.fromkeys(charge[v], gain), spent[v, -1], np.inf))  # (23)
            rows += [(dict.fromkeys(day, 1), 0, 1) for day in rises[v].reshape(self.days, -1)]  # (28)
        for (n, site), t in ((pair, t) for pair in enumerate(self.study.sites.values()) for t in range(steps)):
            here = self.parked[n, :, t]
            rows.append((dict.fromkeys(plugged[here, t], 1) | {chargers[n]: -1}, -np.inf, 0))  # (8)
            if site.grid.import_kw is not None:
                rows.append((dict.fromkeys(charge[here, t], self.kw / site.charger_efficiency), 0, site.grid.import_kw))
        matrix = dok_array((len(rows), size))
        for n, (terms, _, _) in enumerate(rows):
            matrix[n, list(terms)] = list(terms.values())
        limits = LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows])
        result = milp(cost, constraints=limits, integrality=whole, bounds=Bounds(low, high), options={"mip_rel_gap": 0})
        assert result.status in (0, 2), result.message
        return result.fun


def _lagging(power_factor):
    return complex(1, math.tan(math.acos(power_factor)))


def _branches(network):
    """Each branch, its 2 x 2 admittance, and its rated current."""
    for line in network.lines.values():
        kv = network.nodes[line.from_node].kv
        series = kv**2 / complex(line.r_ohm_per_km, line.x_ohm_per_km) / line.length_km
        shunt = 1j * math.pi * network.frequency_hz * line.c_nf_per_km * 1e-9 * line.length_km * kv**2
        block = np.array([[series + shunt, -series], [-series, series + shunt]])
        if line.to_open:
            block = np.array([[shunt + series * shunt / (series + shunt), 0], [0, 0]])
        yield line, block, math.sqrt(3) * kv * line.max_a / 1000
    for trafo in network.transformers.values():
        percent = complex(trafo.vkr_percent, math.sqrt(trafo.vk_percent**2 - trafo.vkr_percent**2))
        yield trafo, np.array([[1, -1], [-1, 1]]) * trafo.kva / 10 / percent, trafo.kva / 1000
