"""Small studies for the report's tests."""

from helpers import run_study

# Tags, a script's end, Plotly's templates, mathematics, Rich's markup and a spreadsheet's formula.
NAME = '=1+1 </script><b id="x">%{y} $a$ [red]&amp;'
DRIVERS = {"kind": "poisson", "per_hour": 3, "energy_kwh": {"distribution": "exponential", "mean": 20}}
TARIFF = {"buy": 0.1, "charging_fee": 0.5, "sell": 0.05}
SUN = {"latitude": 45, "longitude": 5}


def design(count, kw=50, **more):
    return {"chargers": [{"count": count, "kw": kw}]} | more


def plans(**counts):
    return {name: {"hub": design(count)} for name, count in counts.items()}


def station(folder, **keys):
    """One charger turns half of the drivers away; five and nine meet the target."""
    study = {
        "days": 3,
        "replications": 4,
        "demand": [DRIVERS],
        "sites": {"hub": {"tariff": TARIFF}},
        "plans": plans(one=1, five=5, nine=9),
        "costs": {"charger": 30_000},
        "targets": {"blocking_rate": {"max": 0.1}},
    }
    return run_study(folder, **(study | keys))


def replay(folder, sessions, **keys):
    """`sessions` are pairs of a local time and the energy wanted."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "log.csv").write_text("arrival,energy_kwh\n" + "".join(f"{time},{kwh}\n" for time, kwh in sessions))
    return run_study(folder, demand=[{"kind": "replay", "file": "log.csv"}], **keys)


def everything(name):
    """The keys of a study that fills every section, with `name` wherever a user may choose one."""
    near, far = f"{name} near", f"{name} far"
    line = {"from_node": near, "to_node": far, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.02, "max_a": 100}
    return {
        "name": name,
        "description": name,
        "assumptions": [name],
        "currency": name,
        "calendar": {"start": "2019-06-29", "days": 3, "timezone": "Europe/Paris", "step_minutes": 30},
        "network": {
            "nodes": {near: {"kv": 0.4}, far: {"kv": 0.4, "load_kw": 5}},
            "lines": {name: line},
            "sources": {near: 1},
        },
        "sites": {near: {"node": near, "tariff": TARIFF, "solar": SUN}, far: {"node": far, "tariff": TARIFF}},
        "paths": {name: {"sites": [near, far], "per_day": {name: 200}}},
        "demand": [{"kind": "road", "charging_share": 0.5, "energy_kwh": 30, "vehicle_class": name}],
        "plans": {
            name: {
                near: design(1, pv_kw=90, battery_kwh=40, waiting_spaces=1),
                far: {"chargers": [{"count": 2, "kw": 50, "serves": name}]},
            },
            "bare": {near: design(1)},
        },
        "costs": {"charger": 30_000, "pv_per_kw": 900, "years": 6},
        "targets": {"coverage": {"min": 0.6}, "mean_wait_minutes": {"max": 60, "site": "each"}},
    }
