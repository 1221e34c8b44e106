"""A queue whose answers are known: Poisson arrivals, and charges that take an exponential half hour."""

import json
from pathlib import Path

import numpy as np

import sim

KW = 50
CHARGE_HOURS = 0.5


def steady_state(chargers: int, spaces: int, erlangs: float) -> tuple[float, float]:
    """The share that is turned away and the mean wait in minutes, of M/M/c/K. With no spaces it is Erlang B."""
    cars = np.arange(chargers + spaces + 1)
    chance = np.cumprod([1, *(erlangs / np.minimum(cars[1:], chargers))])
    chance /= chance.sum()
    blocked = float(chance[-1])
    queue = float(chance @ np.maximum(cars - chargers, 0))
    return blocked, 60 * queue * CHARGE_HOURS / (erlangs * (1 - blocked))


def design(chargers: int, spaces: int = 0) -> dict[str, object]:
    return {"chargers": [{"count": chargers, "kw": KW}], "waiting_spaces": spaces}


def run_queue(folder: Path, erlangs: float, growth: float, days: int, replications: int, **keys: object) -> sim.Run:
    """The first day is a warm-up. Its one site is `hub`."""
    energy = {"distribution": "exponential", "mean": KW * CHARGE_HOURS}
    study = {
        "name": "queue",
        "calendar": {"start": "2019-01-07", "days": days + 1, "warmup_days": 1, "step_minutes": 60},
        "sites": {"hub": {}},
        "demand": [{"kind": "poisson", "per_hour": erlangs / CHARGE_HOURS, "energy_kwh": energy, "growth": growth}],
        "campaign": {"replications": replications, "logs": "none", "engine": "compiled", "demand_check": 0},
    }
    folder.mkdir()
    (folder / "queue.yaml").write_text(json.dumps(study | keys))
    return sim.run(folder / "queue.yaml", folder / "run", workers=1)
