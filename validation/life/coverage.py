"""How often the interval of a mean holds the truth, when growth and the fee are uncertain."""

from pathlib import Path

import numpy as np
import pandas as pd

from sim.assess.verdict import CONFIDENCE, verdicts
from tools.pages import table
from validation.life.queue import KW, design, run_queue, steady_state

CHARGERS, SPACES, ERLANGS, YEARS = 4, 2, 1.2, 3
GROWTH = (0.0, 0.7)  # its least and its most
MEAN_FEE, FEE_SD, BUY = 0.5, 0.12, 0.2
POOL = 4000
CAMPAIGNS = 600
SIZES = (10, 30, 100)
_LABELS = {"npv": "NPV", "blocking_rate": f"Turned away in year {YEARS}", "mean_wait_minutes": f"Wait in year {YEARS}"}


def truth() -> dict[str, float]:
    """By the midpoint rule over the growth. A rate is total over total, so busy futures count for more."""
    growths = GROWTH[0] + (np.arange(1000) + 0.5) / 1000 * (GROWTH[1] - GROWTH[0])
    erlangs = ERLANGS * (1 + growths[:, None]) ** np.arange(YEARS)
    blocked, wait_minutes = np.vectorize(steady_state)(CHARGERS, SPACES, erlangs)
    served = erlangs * (1 - blocked)
    return {
        "npv": float(served.sum(axis=1).mean()) * KW * 8760 * (MEAN_FEE - BUY),
        "blocking_rate": float(np.average(blocked[:, -1], weights=erlangs[:, -1])),
        "mean_wait_minutes": float(np.average(wait_minutes[:, -1], weights=served[:, -1])),
    }


def text(scratch: Path) -> str:
    keys = {
        "sites": {"hub": {"tariff": {"buy": BUY, "charging_fee": MEAN_FEE}}},
        "plans": {"own": {"hub": design(CHARGERS, SPACES)}},
        "costs": {"years": YEARS, "discount_rate": 0},
        "uncertain": {
            "demand.0.growth": {"distribution": "uniform", "min": GROWTH[0], "max": GROWTH[1]},
            "sites.hub.tariff.charging_fee": {"distribution": "lognormal", "mean": MEAN_FEE, "sd": FEE_SD},
        },
    }
    run = run_queue(scratch / "coverage", ERLANGS, GROWTH[0], days=14, replications=POOL, **keys)
    yearly = run.table("year_metrics", site="all", metric=list(_LABELS)[1:])
    pool = pd.concat([run.table("metrics", site="all", metric="npv"), yearly[yearly["year"] == YEARS]])
    pool = pool[["plan", "replication", "site", "metric", "value", "weight"]].astype({"metric": str})
    exact = truth()
    rng = np.random.default_rng(0)
    rows = []
    for size in SIZES:
        covered = dict.fromkeys(exact, 0)
        for _ in range(CAMPAIGNS):
            campaign = pool[pool["replication"].isin(rng.choice(POOL, size, replace=False))]
            verdict = verdicts(run.study, campaign, new_drivers=True, confidence=CONFIDENCE)["own"]
            for metric, value in exact.items():
                covered[metric] += verdict[metric].low <= value <= verdict[metric].high
        rows.append((size, *(f"{count / CAMPAIGNS:.1%}" for count in covered.values())))
    return f"""### Intervals under `uncertain`

An M/M/{CHARGERS}/{CHARGERS + SPACES} queue grows by {GROWTH[0]:.0%} to {GROWTH[1]:.0%} a year.
Its fee is lognormal. Each row has {CAMPAIGNS} campaigns, drawn from one pool of {POOL:,} replications.
It gives the share whose 95% interval holds the exact mean. The aim is 93% to 98%.

{table(("Replications", *_LABELS.values()), rows)}
"""
