"""The stages that `station-mip` picks, beside every way to add chargers, valued by Erlang B."""

from itertools import combinations_with_replacement, pairwise
from pathlib import Path

from tools.pages import table
from validation.life.queue import KW, run_queue, steady_state

ERLANGS, GROWTH, YEARS, RATE = 1.0, 0.35, 6, 0.1
MARGIN_PER_KWH, CHARGER, MOST_CHARGERS = 0.1, 30_000, 12
RETURN_VISITS = (0, 2_000, 8_000)


def exact_npv(counts: tuple[int, ...], return_visit: float) -> float:
    """With this many chargers in each year."""
    npv = -CHARGER * float(counts[0])
    for waited, (before, after) in enumerate(pairwise(counts), 1):
        npv -= (CHARGER * (after - before) + return_visit * (after > before)) / (1 + RATE) ** waited
    for year, count in enumerate(counts, 1):
        erlangs = ERLANGS * (1 + GROWTH) ** (year - 1)
        blocked, _ = steady_state(count, 0, erlangs)
        npv += erlangs * (1 - blocked) * KW * 8760 * MARGIN_PER_KWH / (1 + RATE) ** year
    return npv


def brute_force(scratch: Path) -> str:
    ways = list(combinations_with_replacement(range(1, MOST_CHARGERS + 1), YEARS))
    rows = []
    for return_visit in RETURN_VISITS:
        best = max(ways, key=lambda counts: exact_npv(counts, return_visit))
        planned = _planned(scratch / f"stages-{return_visit}", return_visit)
        loss = 1 - exact_npv(planned, return_visit) / exact_npv(best, return_visit)
        rows.append((f"{return_visit:,}", *(" ".join(map(str, counts)) for counts in (best, planned)), f"{loss:.2%}"))
    return f"""### Stages against brute force

Demand of {ERLANGS:g} Erlang grows by {GROWTH:.0%} a year for {YEARS} years.
A charger costs {CHARGER:,}, a kWh earns {MARGIN_PER_KWH}, and money is discounted at {RATE:.0%}.
All {len(ways):,} ways to have up to {MOST_CHARGERS} chargers are valued by Erlang B, and so is the refined plan
of `station-mip`. The tests do the same with a target and a connection's lead time.

{table(("A return visit costs", "Best chargers by year", "The planner's", "NPV lost"), rows)}
"""


def _planned(folder: Path, return_visit: float) -> tuple[int, ...]:
    site = {"room": {"waiting_spaces": 0}, "tariff": {"buy": 0, "charging_fee": MARGIN_PER_KWH}, "sharing": "equal"}
    keys = {
        "sites": {"hub": site},
        "costs": {"charger": CHARGER, "return_visit": return_visit, "years": YEARS, "discount_rate": RATE},
        "planners": [{"name": "station-mip", "charger_kw": KW}],
    }
    design = run_queue(folder, ERLANGS, GROWTH, days=56, replications=4, **keys).plan("station-mip").sites["hub"]
    return tuple(design.in_year(year).charger_count for year in range(1, YEARS + 1))
