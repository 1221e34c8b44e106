"""Each year's blocking beside Erlang B, and a few simulated years beside all of them."""

from pathlib import Path

import sim
from tools.pages import table
from validation.life.queue import design, run_queue, steady_state

CHARGERS, ERLANGS, GROWTH, YEARS = 4, 0.8, 0.2, 10
REPLICATIONS = 6  # of each comparison of a few years with all
MOST_ERROR = 0.01  # of the investment

_FAST = {"chargers": [{"count": 6, "kw": 100}], "waiting_spaces": 2, "import_kw": 400, "pv_kw": 200, "battery_kwh": 200}
_AGEING = {"sites.hub.pv_fade_per_year": 0.005, "sites.hub.battery.fade_per_year": 0.02}
_TRENDS = {"costs.escalation": {"buy": 0.03, "charging_fee": 0.02, "demand_charge": 0.04}}
_LATER = {"6": {"chargers": [{"count": 10, "kw": 100}], "import_kw": 800}}
_NEVI = {"chargers": [{"count": 4, "kw": 150}], "waiting_spaces": 2, "import_kw": 632}
CASES: dict[str, tuple[str, dict[str, object]]] = {
    "`station`, 10% growth for 15 years, trends and fade": (
        "station", {"plans.own.hub": _FAST, "demand.0.growth": 0.1} | _AGEING | _TRENDS,
    ),
    "`station`, an S-curve to 3 times, and a stage in year 6": (
        "station", {"plans.own.hub": _FAST | {"from_year": _LATER}, "demand.0.growth": {"rate": 0.4, "ceiling": 3}},
    ),
    "`station`, 8% less demand each year": ("station", {"plans.own.hub": _FAST, "demand.0.growth": -0.08}),
    "`highway`, four ports and no more": ("highway", {"plans.own.exit-42": _NEVI, "campaign.replications": 40}),
}  # fmt: skip


def blocking(scratch: Path) -> str:
    keys = {"plans": {"own": {"hub": design(CHARGERS)}}, "costs": {"years": YEARS}}
    run = run_queue(scratch / "erlang", ERLANGS, GROWTH, days=182, replications=100, **keys)
    rows = []
    for row in run.table("years", site="all", metric="blocking_rate").itertuples():
        exact, _ = steady_state(CHARGERS, 0, ERLANGS * (1 + GROWTH) ** (row.year - 1))
        found = f"{row.mean:.2%} ± {(row.ci_high - row.ci_low) / 2:.2%}"
        inside = "yes" if row.ci_low <= exact <= row.ci_high else "no"
        rows.append((row.year, "simulated" if row.simulated else "interpolated", found, f"{exact:.2%}", inside))
    return f"""### Blocking in each year

{CHARGERS} chargers with no waiting space meet {ERLANGS} Erlang that grows by {GROWTH:.0%} a year, in 100 half years.
The years of a replication share their random numbers, so their errors tend to lie on the same side.

{table(("Year", "It was", "Turned away", "Erlang B", "In the interval"), rows)}
"""


def interpolation(scratch: Path) -> str:
    rows = []
    errors = []
    for number, (name, (study, settings)) in enumerate(CASES.items()):
        few, every = (_run(scratch / f"{number}-{years}", study, settings, years) for years in ("few", "all"))
        errors.append((_mean(few, "npv") - _mean(every, "npv")) / _mean(every, "capex"))
        simulated = few.table("years", site="all", metric="arrivals")["simulated"]
        lost = [run.table("years", site="all", metric="loss_rate")["mean"] for run in (few, every)]
        most_points = 100 * (lost[0] - lost[1]).abs().max()
        rows.append((name, f"{simulated.sum():.1f} of {len(simulated)}", f"{errors[-1]:+.2%}", f"{most_points:.2f}"))
    header = ("Study", "Years simulated", "NPV, as a share of the investment", "Drivers lost in any year, points")
    is_met = max(map(abs, errors)) < MOST_ERROR
    return f"""### A few years against all

The default beside `campaign.simulated_years: all`, on the same {REPLICATIONS} replications (40 for `highway`).
The differences include the chance in the years that only one of them simulates.
The aim of {MOST_ERROR:.0%} is {"met" if is_met else "missed"}.

{table(header, rows)}
"""


def _run(folder: Path, study: str, settings: dict[str, object], years: str) -> sim.Run:
    campaign = {"replications": REPLICATIONS, "engine": "compiled", "logs": "none", "demand_check": 0}
    all_settings = {"planners": [], "campaign": campaign | {"simulated_years": years}} | settings
    return sim.run(sim.load_study(study, all_settings), folder, workers=1)


def _mean(run: sim.Run, metric: str) -> float:
    return float(run.table("summary", site="all", metric=metric)["mean"].item())
