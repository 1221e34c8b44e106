"""The planner: formulate, solve, check against the AC flow, and add margin from round to round."""

from dataclasses import replace
from typing import Any

import numpy as np

from planners.feeder_mip.case import Case, Solution, stored_kwh
from planners.feeder_mip.formulate import design, formulate
from planners.feeder_mip.grid import Grid
from planners.feeder_mip.margins import stranding_sites, tighten_grid, with_car_margins
from planners.feeder_mip.options import Options as FeederOptions
from planners.feeder_mip.solve import Search
from sim import NoFeasiblePlan, Plan, Planner, Problem, Proposal

_MOST_LINEARISATIONS = 8


class FeederMip(Planner):
    """Sites and sizes chargers for commuters on a distribution grid, with a schedule for each car and a proven gap."""

    name = "feeder-mip"
    Options = FeederOptions

    def propose(self, problem: Problem) -> Proposal:
        fleet = problem.study.fleet
        if not problem.history:
            self._formulation = formulate(problem, self.options)
            self._grid = Grid(problem, self._formulation)
            self._margins = np.zeros(self._formulation.case.cars)
            self._added: list[str] = []
        elif not self._add_margins(problem):
            return problem.history[-1].proposal
        assert fleet is not None
        case = with_car_margins(self._formulation.case, self._margins, fleet.battery_kwh)
        solution, search = self._solve_under_ac(case)
        notes = self._notes(search.gap, search.hurried)
        counts = zip(problem.study.sites, solution.chargers(case), strict=True)
        sites = {name: design(problem.study, self.options, name, count) for name, count in counts}
        schedule = _schedule(case, solution, fleet.soc_max, fleet.battery_kwh)
        plan = Plan.model_validate({"sites": sites, "schedule": schedule})
        predicted, details = self._figures(case, solution)
        details |= {"objective": search.objective, "bound": search.bound}
        return Proposal(plan, predicted, search.gap, notes, details)

    def _add_margins(self, problem: Problem) -> bool:
        """False if the last verdict shows nothing that a margin could mend."""
        study, cars, verdict = problem.study, problem.commuters, problem.history[-1].verdict
        assert cars is not None
        stranding, overloaded = stranding_sites(study, verdict), tighten_grid(self._grid, study, verdict)
        self._margins += self.options.margin * (np.isin(cars.home, stranding) | np.isin(cars.work, stranding))
        number = len(problem.history) + 1
        if stranding:
            added = f"{100 * self.options.margin:g}% of energy and of reserve"
            self._added.append(f"Round {number} added {added} for the cars that use {_some(stranding)}.")
        if overloaded:
            self._added.append(f"Round {number} tightened the grid limits at {_some(overloaded)}.")
        return bool(stranding or overloaded)

    def _solve_under_ac(self, case: Case) -> tuple[Solution, Search]:
        for _ in range(_MOST_LINEARISATIONS):
            search = Search(
                replace(case, limits=self._grid.limits()), self.options.gap, self.options.time_limit_seconds
            )
            try:
                solution = search.run()
            except NoFeasiblePlan as error:
                broken = self._grid.broken_anyway()
                also = f". Broken even with no EVs: {_some(broken)}" if broken else ""
                raise NoFeasiblePlan(f"{error}{also}", error.option) from None
            if self._grid.holds(_days_kw(case, solution)):
                return solution, search
        raise NoFeasiblePlan(f"the AC power flow rejected its schedule {_MOST_LINEARISATIONS} times over")

    def _figures(self, case: Case, solution: Solution) -> tuple[dict[str, float], dict[str, float]]:
        """The metrics that the model expects, and its own figures."""
        details = {"investment": solution.investment(case)}
        details["pv_term"] = solution.priced(case, self._formulation.pv_term)
        if self._grid.network is None:
            return {}, details
        predicted, errors = self._grid.linear_against_ac(_days_kw(case, solution))
        return predicted, details | errors

    def _notes(self, gap: float, hurried: bool) -> list[str]:
        notes = self._formulation.notes + self._added
        if broken := self._grid.broken_anyway():
            notes.append(f"Broken even with no EVs: {_some(broken)}. The schedule adds no load to that while it lasts.")
        if hurried:
            notes.append("`time_limit_seconds` cut the search short, so another machine may find another plan.")
        if gap > self.options.gap:
            notes.append(f"It proved a gap of {gap:.1%}, not the {self.options.gap:.1%} that was asked for.")
        return notes


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _days_kw(case: Case, solution: Solution) -> np.ndarray:
    """Day, site, step of the day."""
    return case.load_kw(solution.kw).reshape(-1, case.days, case.day_steps).swapaxes(0, 1)


def _schedule(case: Case, solution: Solution, soc_max: float, battery_kwh: float) -> dict[str, Any]:
    step_minutes, bookings = 1440 // case.day_steps, []
    for car, stay in np.argwhere(solution.held[..., 1] > solution.held[..., 0]).tolist():
        window, (first, end) = case.window(car, stay), solution.held[car, stay].tolist()
        steps = range(max(first, window.start), min(end, window.stop))
        bookings.append({
            "car": car,
            "day": stay // 2,
            "place": "home" if stay % 2 else "work",
            "plug_minute": steps.start * step_minutes - stay // 2 * 1440,
            "unplug_minute": steps.stop * step_minutes - stay // 2 * 1440,
            "kw": solution.kw[car].take(steps, mode="wrap").round(10).tolist(),
        })  # fmt: skip
    # As full as the schedule allows: all the slack then guards against long days.
    soc_start = soc_max - stored_kwh(case, solution.kw).max(axis=1).clip(min=0) / battery_kwh
    soc_start = soc_start.clip(0, 1).tolist()
    return {"days": case.days, "step_minutes": step_minutes, "soc_start": soc_start, "bookings": bookings}
