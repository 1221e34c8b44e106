"""One site on the engine, with no run folder, for tests that try many small studies."""

from twin.both import simulate

import sim

NO_CARS = [{"kind": "poisson", "per_hour": 0, "energy_kwh": 10}]


def logs_of(site, design, demand=NO_CARS, **calendar):
    calendar = {"start": "2019-04-01", "days": 3, "step_minutes": 60} | calendar
    keys = {"sites": {"a": site}, "plans": {"p": {"a": design}}, "demand": demand}
    return simulate(sim.Study(name="test", currency="USD", calendar=calendar, **keys), "simpy").logs


def by_day(logs, column="import_kwh"):
    """A row for each day."""
    return logs.energy[column][0].reshape(-1, 24)


def prices(usual, **by_hours):
    """`h10_14=-0.1` is a price from 10:00 to 14:00."""
    periods = [{"price": usual}]
    for hours, price in by_hours.items():
        start, end = hours[1:].split("_")
        periods.append({"price": price, "start": f"{start}:00", "end": f"{end}:00"})
    return periods
