"""Whether each car could be kept charged if chargers and power were no object."""

import numpy as np

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.market import Market, Prices
from sim import NoFeasiblePlan


def can_charge(case: Case, paths: lattice.Lattice) -> np.ndarray:
    free = Market(case, Prices(np.zeros_like(case.kw_price), np.zeros(len(case.limits))))
    return np.isfinite(free.answer(paths, alike_days=True))


def need_schedules(case: Case) -> None:
    """Refuse a fleet in which some car provably cannot."""
    stuck = np.flatnonzero(~np.all([can_charge(case, paths) for paths, _ in lattice.relaxed(case)], axis=0))
    if not len(stuck):
        return
    car = stuck[case.trip_kwh[stuck].argmax()]
    trip_kwh, range_kwh = case.trip_kwh[car], case.range_kwh[car]
    parked_hours = case.stays.steps[car].sum() * case.step_hours
    who = f"{len(stuck)} of {case.cars} cars cannot be kept charged, even with a charger each: car {car} takes"
    if trip_kwh > range_kwh:
        raise NoFeasiblePlan(f"{who} {trip_kwh:.1f} kWh a trip, and may use {range_kwh:.1f} kWh of its battery")
    if 2 * trip_kwh > parked_hours * case.kw:
        cause = f"{2 * trip_kwh:.1f} kWh a day, and is parked for {parked_hours:g} h at {case.kw:g} kW"
        raise NoFeasiblePlan(f"{who} {cause}", "charger_kw")
    hint = "" if case.modulated else "; modulated charging or shorter steps may help"
    raise NoFeasiblePlan(f"{who} {2 * trip_kwh:.1f} kWh a day and would leave its state-of-charge bounds{hint}")
