"""Small cases that can be worked by hand: a few named drivers at one site, on Monday 7 January 2019 (UTC)."""

import pandas as pd
from helpers import run_study

START = pd.Timestamp("2019-01-07", tz="UTC")
DAY_COSTS = {"charger": 1000, "waiting_space": 100, "years": 10, "discount_rate": 0}


def replay(folder, drivers, design, site=None, block=None, start=START, **keys):
    """Each driver is (minute of arrival, kWh) or (minute, kWh, {other columns}); `stay` is in minutes."""
    rows = []
    for minute, kwh, *more in drivers:
        row = {"arrival": start + pd.Timedelta(minutes=minute), "energy_kwh": kwh} | (more[0] if more else {})
        if "stay" in row:
            row["departure"] = row["arrival"] + pd.Timedelta(minutes=row.pop("stay"))
        rows.append(row)
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(folder / "log.csv", index=False)
    demand = [{"kind": "replay", "file": "log.csv"} | (block or {})]
    keys = {"demand": demand, "sites": {"hub": site or {}}, "plans": {"p": {"hub": design}}} | keys
    return run_study(folder, 1, **keys)


def chargers(count, kw, **more):
    return {"chargers": [{"count": count, "kw": kw}]} | more


def minutes(run, column, start=START):
    """One time column of the sessions, in minutes from the start."""
    return list((run.table("sessions")[column] - start).dt.total_seconds() / 60)


def hourly(run, column):
    energy = run.table("energy")
    return list(energy.groupby(energy["time"].dt.floor("h"))[column].sum())


def sun_file(folder, by_hour):
    """A year in which every day has this output for each installed kW."""
    folder.mkdir(parents=True, exist_ok=True)
    times = pd.date_range("2019-01-01", periods=8760, freq="h", tz="UTC")
    output = [float(by_hour.get(hour, 0)) for hour in times.hour]
    pd.DataFrame({"time": times, "kw_per_kw": output}).to_csv(folder / "sun.csv", index=False)
    return {"file": "sun.csv"}


def erlang_b(chargers, load):
    blocked = 1.0
    for n in range(1, chargers + 1):
        blocked = load * blocked / (n + load * blocked)
    return blocked
