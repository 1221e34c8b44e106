"""The experiments of Nishimwe and Yoon, Energies 14, 3152 (2021)."""

from itertools import count, pairwise
from pathlib import Path
from typing import Any

import pandas as pd

import sim
from tools.pages import table
from validation.kimura import blocking_and_queue

YEARS = 4
DEMANDS = ("commute", "errand")
BUDGETS = (300_000, 600_000, 1_000_000, 1_300_000, 2_000_000)
# Its Tables 3 and 4: chargers, spaces, PV, battery; profit.
CASES = {
    "baseline": ((6, 1, 0, 0), 970_259),
    "battery-only": ((6, 1, 0, 1800), 3_066_633),
    "pv-only": ((5, 2, 600, 0), 19_942_287),
    "pv-and-battery": ((4, 2, 533, 592), 20_594_768),
}
PV_ERRORS = {0.05: 0.0559, 0.10: 0.1115, 0.15: 0.1667, 0.20: 0.2226}  # its section 4.6: error, fall in profit
SIZES = "Chargers, spaces, PV kW, battery kWh"


class Experiments:
    def __init__(self, scratch: Path) -> None:
        self._folders = (scratch / str(number) for number in count())
        self._planned: dict[str, pd.DataFrame] = {}

    def run(self, demand: str, settings: dict[str, Any], replications: int = YEARS) -> sim.Run:
        settings = settings | {"campaign.logs": "none"}
        return sim.run(f"station-{demand}", next(self._folders), settings=settings, replications=replications)

    def planned(self, demand: str, budget: int = 1_300_000, case: str = "public", **more: Any) -> pd.DataFrame:
        """The summary of station-mip's plan and of `more` plans, with their sizes."""
        key = repr((demand, budget, case.replace("pv-and-battery", "public"), more))
        if key not in self._planned:
            run = self.run(demand, {"case": case, "planners.0.budget": budget, "plans": more})
            sizes = run.table("plans").drop(columns="site")
            self._planned[key] = run.table("summary", site="all").merge(sizes).set_index(["plan", "metric"])
        return self._planned[key]

    def ours(self, *arguments: Any) -> pd.Series:
        return self.planned(*arguments).loc["station-mip", "npv"]


def sizes(row: pd.Series) -> str:
    return f"{row.chargers}, {row.waiting_spaces}, {row.pv_kw:.0f}, {row.battery_kwh:.0f}"


def thousands(row: pd.Series) -> str:
    return f"{row['mean'] / 1e3:,.0f} ± {(row.ci_high - row.ci_low) / 2e3:,.0f}"


def holds(condition: bool) -> str:
    return "holds" if condition else "**does not hold**"


def budgets(experiments: Experiments) -> str:
    found = {demand: [experiments.ours(demand, budget) for budget in BUDGETS] for demand in DEMANDS}
    rows = [
        (demand, f"{budget / 1e6:g}", sizes(row), f"{row.predicted / 1e3:,.0f}", thousands(row))
        for demand in DEMANDS
        for budget, row in zip(BUDGETS, found[demand], strict=True)
    ]
    stored = {demand: found[demand][3].battery_kwh for demand in DEMANDS}
    return f"""### Budget

`chargeplan sweep station-commute --vary planners.station-mip.budget=300000,600000,1000000,1300000,2000000`

{table(("Demand", "Budget, M USD", SIZES, "Predicted NPV", "Simulated NPV"), rows)}

The paper has 2, 1, 119, 0 for both demands at 0.3 M; at 1.3 M it has 4, 2, 533, 592 for commuters and 6, 1, 589, 0 for
errands. Its finding that commuters call for more battery than errands at 1.3 M
{holds(stored["commute"] > stored["errand"])}. Its finding that the smallest budget buys no battery
{holds(not any(rows[0].battery_kwh for rows in found.values()))}. In our engine a small battery can pay beside even a
little PV, by storing the sun of the lulls between cars, which the paper's mean loads do not have.

The prediction is the paper's kind of figure: a schedule that knows every arrival of the day. In the simulation the
schedule is made at midnight from the usual demand, so a battery earns less.
"""


def cases(experiments: Experiments) -> str:
    rows, npvs = [], {}
    for case, ((chargers, spaces, pv_kw, battery_kwh), profit) in CASES.items():
        design = {"chargers": [{"count": chargers, "kw": 120}], "waiting_spaces": spaces}
        found = experiments.planned(
            "commute", case=case, paper={"station": design | {"pv_kw": pv_kw, "battery_kwh": battery_kwh}}
        )
        paper, ours = found.loc["paper", "npv"], found.loc["station-mip", "npv"]
        lost = " / ".join(f"{found.loc[(plan, 'loss_rate'), 'mean']:.0%}" for plan in ("paper", "station-mip"))
        rows.append((case, sizes(paper), f"{profit / 1e3:,.0f}", thousands(paper), sizes(ours), thousands(ours), lost))
        npvs[case] = ours["mean"]
    most_usd = 6 * 120 * 8760 * 0.33 * sum(1.1**-year for year in range(1, 11))
    ordered = all(worse <= better for worse, better in pairwise(npvs.values()))
    alone = ", but for a tie: a battery alone does not pay" if npvs["baseline"] == npvs["battery-only"] else ""
    header = ("Case", "Paper's design", "Its stated profit", "Its simulated NPV", "Our design", "Our simulated NPV")
    return f"""### With and without PV and battery

`chargeplan sweep station-commute --vary case=baseline,battery-only,pv-only,pv-and-battery`

{table((*header, "Turned away, paper's / ours"), rows)}

The paper's order of the four cases {holds(ordered)}{alone}.
Its profits cannot be right: it states 44.0 M USD of revenue from six
chargers, which would earn {most_usd / 1e6:.1f} M if they never rested. Probably kW were summed over 10-minute slots as
if they were kWh, which makes every operating figure six times too large, and equipment, PV above all, look far cheaper
than it is. In truth the fee of 0.33 USD leaves little over the tariff and is below it in the evening, so a charger
for the rush hour hardly pays. Our planner also counts the paper's penalties, which NPV leaves out.
"""


def locations(experiments: Experiments) -> str:
    places = ("highway", "public", "downtown")
    found = {(demand, place): experiments.ours(demand, 1_300_000, place) for demand in DEMANDS for place in places}
    rows = [(*key, sizes(row), thousands(row)) for key, row in found.items()]

    def falls(column: str) -> str:
        return holds(all(found[d, "highway"][column] > found[d, "downtown"][column] for d in DEMANDS))

    return f"""### Location

`chargeplan sweep station-errand --vary case=highway,public,downtown`

{table(("Demand", "Place", SIZES, "Simulated NPV"), rows)}

Against downtown, the paper gives the highway more waiting spaces ({falls("waiting_spaces")}), more PV
({falls("pv_kw")}) and a higher profit ({falls("mean")}). Free spaces are not built without end, because waiting has a
penalty.
"""


def pv_errors(experiments: Experiments) -> str:
    def cash(key: str, value: float) -> float:
        run = experiments.run("commute", {"planners": [], f"sites.station.{key}": value})
        return run.table("summary", site="all").set_index("metric").loc["yearly_cash_flow", "mean"]

    exact, yield_kwh = cash("forecast_error.pv", 0), sim.load_study("station-commute").sites["station"].solar
    rows = []
    for error, fall in PV_ERRORS.items():
        short = cash("solar.kwh_per_kw_year", yield_kwh.kwh_per_kw_year * (1 - error))  # type: ignore[union-attr]
        falls = (fall, 1 - cash("forecast_error.pv", error) / exact, 1 - short / exact)
        rows.append((f"{error:.0%}", *(f"{value:.2%}" for value in falls)))
    header = ("Error", "Paper: fall in profit", "Ours: forecast wrong", "Ours: sun always that much weaker")
    return f"""### Errors in PV

`chargeplan sweep station-commute --vary sites.station.forecast_error.pv=0,0.05,0.1,0.15,0.2`

The fall in the yearly cash flow of the paper's design, on the same drivers and weather:

{table(header, rows)}

A forecast that is too high on some days and too low on others costs little: the sun still shines, and only the
night's charge of the battery is off. The paper's losses grow in step with the error, as they do when every error is a
shortfall (last column).
"""


def queue(experiments: Experiments) -> str:
    rows = []
    for per_hour in (18, 24, 30, 35, 40, 54):
        design = {"chargers": [{"count": 6, "kw": 120}], "waiting_spaces": 3}
        settings = {"planners": [], "plans.paper.station": design, "demand.0.per_hour": per_hour, "calendar.days": 30}
        found = experiments.run("commute", settings, 20).table("summary", site="all").set_index("metric")
        row: list[object] = [per_hour, f"{per_hour / 36:.2f}"]
        for metric, formula in zip(
            ("blocking_rate", "mean_queue_length"), blocking_and_queue(6, 3, per_hour / 6), strict=True
        ):
            mean, low, high = found.loc[metric, ["mean", "ci_low", "ci_high"]]
            row += [f"{formula:.4f}", f"{mean:.4f} ± {(high - low) / 2:.4f}"]
        rows.append(row)
    header = ("Arrivals an hour", "Load", "Blocking, formula", "Simulated", "Queue length, formula", "Simulated")
    return f"""### Its queue formula

Six chargers, three spaces and a fixed 10-minute charge, over 20 runs of 30 days:

{table(header, rows)}

The formula is meant for a load below 1. Rush hours exceed that, and there it fails. So `station-mip` simulates each
layout instead.
"""


def section(scratch: Path) -> str:
    experiments = Experiments(scratch)
    head = f"""## Station sizing (Nishimwe and Yoon, 2021)

The studies `station-commute` and `station-errand`, over {YEARS} random years. NPV and profit are in thousands of USD.
Prices, equipment and penalties are the paper's. It does not publish its arrival rates, PV series or maintenance rates:
we assume 300 cars a day, San Diego's sun and 2% a year. So compare trends, not sizes. Both studies set
`refine: false`: every figure here is from the unrefined model.
"""
    return "\n".join([head, *(part(experiments) for part in (budgets, cases, locations, pv_errors, queue))])
