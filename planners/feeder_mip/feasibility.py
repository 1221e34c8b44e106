"""Whether each car could be kept charged if chargers and power were no object."""

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.pricing import Duals, PricingProblem
from sim import NoFeasiblePlan


def can_charge(case: Case, paths: lattice.Lattice) -> np.ndarray:
    """For each car, whether the lattice holds a schedule for it."""
    pricing = PricingProblem(case, Duals.on_chargers(case, 0.0))
    return np.isfinite(pricing.solve(paths, alike_days=True))


def refuse_impossible_cars(case: Case) -> None:
    """Raise `NoFeasiblePlan` if some car provably has no schedule. It names the one that drives most."""
    possible = np.all([can_charge(case, paths) for paths, _ in lattice.relaxed(case)], axis=0)
    impossible = np.flatnonzero(~possible)
    if not len(impossible):
        return
    car = impossible[case.trip_kwh[impossible].argmax()]
    trip_kwh = case.trip_kwh[car]
    daily_kwh = 2 * trip_kwh
    range_kwh = case.range_kwh[car]
    parked_hours = case.stays.steps[car].sum() * case.step_hours
    who = f"{len(impossible)} of {case.cars} cars cannot be kept charged, even with a charger each: car {car} takes"
    if trip_kwh > range_kwh:
        raise NoFeasiblePlan(f"{who} {trip_kwh:.1f} kWh a trip, and may use {range_kwh:.1f} kWh of its battery")
    if daily_kwh > parked_hours * case.kw:
        cause = f"{daily_kwh:.1f} kWh a day, and is parked for {parked_hours:g} h at {case.kw:g} kW"
        raise NoFeasiblePlan(f"{who} {cause}", "charger_kw")
    hint = "" if case.modulated else "; modulated charging or shorter steps may help"
    raise NoFeasiblePlan(f"{who} {daily_kwh:.1f} kWh a day and would leave its state-of-charge bounds{hint}")
