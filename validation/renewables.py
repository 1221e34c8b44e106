"""The `renewables` study beside Domínguez-Navarro et al., whose Tables 3 to 5 are the typed figures here."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import sim
from sim.assess.cash_flows import Year, cash_flows
from sim.assess.finance import finance_figures
from sim.study.costs import Costs
from sim.study.site import Site
from tools.pages import table

YEARS, RATE = 20, 0.0269
REPLICATIONS = 10
POPULATION, GENERATIONS = 40, 25
UNREFINED = {"planners.0.refine": False, "planners.0.population": POPULATION, "planners.0.generations": GENERATIONS}


class Row(NamedTuple):
    npv: float
    investment: float
    replacement: float
    purchases: float
    sales: float
    fees: float
    grid_kw: float
    battery_kwh: float
    battery_life_years: float | None  # inferred: a life whose whole replacements are worth `replacement`


PAPER = {
    "I": Row(166_397.66, 88_532.09, 0, 60_190.72, 0, 78_025.01, 128.33, 0, None),
    "II": Row(787_027.28, 352_215.83, 43_662.11, 0, 0, 78_248.50, 0, 379.57, 10),
    "III": Row(990_445.25, 390_897.26, 37_903.48, 4_138.58, 15_087.07, 83_167.25, 298.36, 329.51, 10),
    "IV": Row(1_025_950.37, 359_692.62, 13_696.84, 15_521.45, 14_752.55, 93_522.74, 255.70, 122.27, 11),
    "V": Row(1_020_344.70, 361_569.00, 25_767.62, 14_509.18, 15_238.30, 94_010.32, 243.74, 125.32, 9.5),
    "VI": Row(1_006_539.27, 370_218.69, 42_232.98, 12_087.09, 12_975.53, 93_067.81, 200, 190.20, 7.5),
    "VII": Row(955_624.17, 352_477.82, 12_492.59, 15_101.23, 10_098.22, 92_388.38, 100, 111.52, 11),
}


def paper_flows(row: Row) -> np.ndarray:
    """Our cash flows for a row of Table 5. One charger stands for all of the investment but the battery."""
    rest = row.investment - 150 * row.battery_kwh
    costs = Costs(charger=rest, battery_per_kwh=150, maintenance_per_year=1000, years=YEARS, discount_rate=RATE)
    design = sim.Design(chargers=[{"count": 1, "kw": 1}], battery_kwh=row.battery_kwh)
    year = Year(row.fees, row.sales, row.purchases, fixed_charge=12 * 0.121 * row.grid_kw)
    return cash_flows(costs, Site(battery={"life_years": row.battery_life_years}), design, [year] * YEARS)


def _finance() -> str:
    ours = {case: finance_figures(paper_flows(row), [1] * YEARS, RATE) for case, row in PAPER.items()}
    gaps = {case: ours[case]["npv"] - row.npv for case, row in PAPER.items()}
    rows = [
        (case, f"{PAPER[case].npv:,.2f}", f"{f['npv']:,.2f}", f"{gaps[case]:+,.2f}", f"{f['irr']:.1%}",
         f"{f['payback_years']:.1f}")
        for case, f in ours.items()
    ]  # fmt: skip
    far = [case for case, gap in gaps.items() if abs(gap) > 5]
    return f"""### Finance, from the paper's own columns

The investment, fees, sales and purchases of Table 5 go through our finance code. Each battery's life is inferred from
the table's replacement column. {len(PAPER) - len(far)} of the {len(PAPER)} NPVs agree within 5 EUR; outside that:
{", ".join(f"case {case}" for case in far) or "none"}. The published NPV of case V does not follow from its own row. The
paper's column "IRR (years)" is a payback time, so both are given here.

{table(["Case", "Paper's NPV (EUR)", "Ours", "Difference", "IRR", "Payback (years)"], rows)}"""


def _run(folder: Path, case: str, **settings: object) -> sim.Run:
    return sim.run("renewables", folder, replications=REPLICATIONS, settings={"case": case, **settings})


def _mean(run: sim.Run, plan: str, metric: str) -> float:
    return float(run.table("summary", plan=plan, site="all").set_index("metric").loc[metric, "mean"])


def _words(run: sim.Run, plan: str) -> str:
    row = run.table("plans", plan=plan).iloc[0]
    sizes = (f"{row[key]:.0f}" for key in ("pv_kw", "wind_kw", "battery_kwh", "import_kw"))
    return f"{row['chargers']} x {row['charger_kw']:.1f} kW; {' / '.join(sizes)}"


def _searches(runs: dict[str, sim.Run]) -> str:
    rows, behind, unclear = [], [], []
    for case, run in runs.items():
        planner, pairs = run.study.planners[0].name, run.table("comparisons")
        gain = pairs.set_index(["plan", "baseline", "metric"]).loc[planner, "paper", "npv"]
        behind += [case] * bool(gain["mean"] < 0)
        unclear += [case] * bool(gain["ci_low"] <= 0)
        npvs = (f"{_mean(run, plan, 'npv'):,.0f}" for plan in ("paper", planner))
        interval = f"{gain['mean']:+,.0f} ({gain['ci_low']:+,.0f} to {gain['ci_high']:+,.0f})"
        rows.append((case, planner, _words(run, "paper"), _words(run, planner), *npvs, interval))
    header = ["Case", "Planner", "Paper's design", "Ours", "NPV of the paper's (EUR)", "NPV of ours", "Difference"]
    return f"""### The searches

Our design is the search's own, without [refinement](refinement.md): `refine: false`, with a population of {POPULATION}
and {GENERATIONS} generations. `chargeplan run renewables` explores less and then refines, so its design differs.

Both designs are simulated on the same {REPLICATIONS} years, which the search never saw. A design reads: chargers;
PV kW / wind kW / battery kWh / connection kW. The last column has the 95% interval of the paired difference.
Our design's NPV is no lower in {len(runs) - len(behind)} of {len(runs)} cases, and the whole interval is above zero in
{len(runs) - len(unclear)}. The paper chose its designs for its own inputs and its hourly model, so this shows that the
search works and not that the paper's failed. Battery sizes differ most: NPV jumps where a size saves one whole
replacement, and otherwise changes little with the size. Years on either side of such a jump widen the interval.

{table(header, rows)}"""


def _replacements(run: sim.Run) -> float:
    flows = run.table("cash_flows", plan="paper")
    return -float((flows["battery_replacement"] / (1 + RATE) ** flows["year"]).sum()) / REPLICATIONS + 0.0


def _cycles(run: sim.Run, size_kwh: float) -> tuple[float, float]:
    """Battery cycles of the paper's design in the logged year: as simulated, and with each hour netted first."""
    energy = run.table("energy", plan="paper")
    stored_kwh = discharged_kwh = 0.0
    for surplus_kwh in energy["pv_kwh"] + energy["wind_kwh"] - energy["ev_kwh"]:
        after_kwh = min(max(stored_kwh + surplus_kwh, 0), 0.9 * size_kwh)
        discharged_kwh += max(stored_kwh - after_kwh, 0)
        stored_kwh = after_kwh
    return energy["battery_discharge_kwh"].sum() / size_kwh, discharged_kwh / size_kwh


def _money(runs: dict[str, sim.Run]) -> str:
    columns = {"npv": "npv", "fees": "revenue", "purchases": "energy_cost", "sales": "export_revenue"}
    rows = []
    for case, run in runs.items():
        ours = {key: _mean(run, "paper", metric) for key, metric in columns.items()}
        ours["replacement"] = _replacements(run)
        rows.append((case, *(f"{getattr(PAPER[case], key):,.0f} / {value:,.0f}" for key, value in ours.items())))
    mixed, row = runs["III"], PAPER["III"]
    share = (_replacements(mixed) - row.replacement) / (row.npv - _mean(mixed, "paper", "npv"))
    cycles, hourly_cycles = _cycles(mixed, row.battery_kwh)
    sold_more = PAPER["IV"].fees / PAPER["III"].fees - 1
    ours_more = _mean(runs["IV"], "paper", "revenue") / _mean(runs["III"], "paper", "revenue") - 1
    return f"""### The paper's designs in our engine

Each cell is the paper's figure / ours, in EUR.

{table(["Case", "NPV", "Fees a year", "Purchases a year", "Sales a year", "Battery replacements, discounted"], rows)}

- Cases I and III: the fees are no independent check, because the arrival rates were inferred from them.
- Case II: off the grid, a car that finds no power keeps its charger until there is some, and others are turned away
  meanwhile. The paper drops that hour's energy and frees the charger. The result also rests on our assumed sun and
  power curve.
- Cases II to VII: the battery wears out sooner, which is {share:.0%} of the gap in NPV in case III. There it makes
  {cycles:.0f} cycles in a year, and the paper's replacement implies about {2000 / row.battery_life_years:.0f}.
  An hourly balance nets out the swings within an hour for free, and our own flows netted so make {hourly_cycles:.0f}.
  We cannot account for the rest. Our assumed day and night, clouds and power curve all bear on it.
- Cases II to VII: purchases and sales depend on how sun, wind and arrivals coincide, all of which are assumed in part.
- Cases IV to VII: the paper's fees in case IV are {sold_more:+.0%} against case III, and ours are {ours_more:+.0%}. Its
  hourly arrivals and prices are not published; we kept the arrivals a day of case III and did not fit them to the
  result."""


def _hourly_balance(scratch: Path, engine: sim.Run) -> str:
    """The paper's model: cars charge at full power, and only each hour's total is held to the connection."""
    row, unlimited = PAPER["I"], {"plans.paper.station.import_kw": 600, "planners": [], "campaign.logs": "all"}
    free = _run(scratch / "hourly", "I", **unlimited)
    kwh = np.minimum(free.table("energy", columns=["ev_kwh"])["ev_kwh"], row.grid_kw).sum() / REPLICATIONS
    hourly = row._replace(investment=_mean(engine, "paper", "capex"), fees=0.175 * kwh, purchases=0.135 * kwh)
    npv = finance_figures(paper_flows(hourly), [kwh] * YEARS, RATE)["npv"]
    true_kwh, true_npv = (_mean(engine, "paper", metric) for metric in ("delivered_kwh", "npv"))
    rows = [
        ("Hourly balance", f"{kwh:,.0f}", f"{_mean(free, 'paper', 'blocking_rate'):.1%}", f"{npv:,.0f}"),
        ("Engine", f"{true_kwh:,.0f}", f"{_mean(engine, 'paper', 'blocking_rate'):.1%}", f"{true_npv:,.0f}"),
    ]
    return f"""### What the hourly balance hides in case I

The paper puts four chargers of 44.26 kW on a connection of {row.grid_kw} kW. It lets cars charge at full power and
holds only each hour's energy to the connection. In the engine, three or four cars at once slow each other down and keep
their chargers longer.
On the same drivers, the hourly balance overstates the energy sold by {kwh / true_kwh - 1:.1%} and the
NPV by {npv - true_npv:,.0f} EUR ({npv / true_npv - 1:.1%}).

{table(["Model", "Energy sold (kWh a year)", "Turned away", "NPV (EUR)"], rows)}"""


def section(scratch: Path) -> str:
    runs = {case: _run(scratch / case, case, **UNREFINED) for case in PAPER}
    assumptions = "\n".join(f"- {line}" for line in runs["I"].study.assumptions)
    head = f"""## A station with renewables (Domínguez-Navarro et al.)

`chargeplan run renewables --set case=I` runs case I of *Design of an electric vehicle fast-charging station with
integration of renewable energy and storage systems*, and so on up to VII. The inputs:

{assumptions}"""
    return "\n\n".join([head, _finance(), _searches(runs), _money(runs), _hourly_balance(scratch, runs["I"])])
