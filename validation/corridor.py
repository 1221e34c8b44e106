"""`paris-saclay` beside Tables 7, 8 and 9 and the charger-power experiment of Mourad et al. (2021)."""

import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor, cpu_count

import sim
from sim.assess.finance import lcoe
from sim.assess.metrics import assess
from sim.campaign.checks import check_study
from sim.campaign.plugins import Plugins
from sim.campaign.proposal import accepted
from sim.draws.draw import Draw
from sim.draws.inputs import prepare
from sim.draws.streams import Purpose
from sim.engine.simulate import simulate
from tools.pages import table
from validation.corridor_brute_force import compare, is_same

CAPACITIES = ("daily", "queueing")
OPTION = "planners.corridor-cover."
FARM_PATHS = ("p4-N118-A10", "p9-N104")
SEASONS = ("winter", "spring", "summer", "autumn")
RANDOM_NETWORKS = 10  # for each way of counting capacity
WEATHER_YEARS = 10

# The paper's figures.
CAR_KW = 50
TRUCK_KW = 250
# Car + truck chargers, cost in k EUR, and coverage.
TABLE_7 = {
    "no PV": ("255 + 72", "4,032", "31.1%"),
    "5%": ("683 + 111", "9,753", "100%"),
    "5%, round the clock": ("683 + 111", "9,753", "100%"),
    "10%": ("1,456 + 218", "19,914", "100%"),
    "20%": ("2,650 + 436", "38,380", "100%"),
}
# Coverage in percent: of all paths, the A10 and the N104.
TABLE_8 = {
    "no PV": (33.1, 3.8, 8.3),
    "winter": (37.3, 19.9, 29.9),
    "spring": (40.9, 33.5, 53.3),
    "summer": (44.4, 47.1, 74.2),
    "autumn": (39.1, 27.1, 39.8),
}
# By the farm's life in years: LCOE in EUR/kWh, return on investment in percent, and payback in years.
TABLE_9 = {10: (0.11, 148, 9.66), 15: (0.08, 224, 7.39), 20: (0.07, 260, 6.65)}
# Coverage in percent, by the factor on the chargers' power.
COVERAGE_BY_POWER = {1: 33.1, 1.5: 40.9, 2: 52.5, 4: 71.1}
FARM_INVESTMENT = 20_870_000
FARM_KWH_PER_YEAR = 24e6
PRICE_PER_KWH = 0.2
DISCOUNT_RATE = 0.05
UPKEEP_SHARE = 0.1  # of a year's profit
UPKEEP_EVERY_YEARS = 3

Settings = dict[str, object]  # changes to the study, by dotted key


@dataclass(frozen=True)
class Result:
    planned: dict[str, float]
    simulated: dict[str, float]
    chargers: str
    gap: float
    seconds: float
    farm_kwh: float
    farm_used_kwh: float  # by vehicles, before any power from the grid

    def planned_and_simulated(self, metric: str = "coverage") -> str:
        return f"{self.planned[metric]:.1%} / {self.simulated[metric]:.1%}"


Results = dict[tuple[str, str], Result]  # by case and way of counting capacity


def _run(settings: Settings) -> Result:
    """Plan, and simulate the verdict's first replication."""
    study = sim.load_study("paris-saclay", settings)
    checked = check_study(study, Plugins(()))
    inputs = checked.inputs
    started = time.perf_counter()
    proposal = checked.planners["corridor-cover"]().propose(sim.Problem(inputs, None, ()))
    seconds = time.perf_counter() - started

    plan = accepted(study, proposal.plan)
    draw = Draw(inputs, Purpose.VERDICT, 0)
    logs = simulate(inputs, checked.rules, plan, draw)
    metrics = assess(inputs, plan, draw, logs).metrics["all"]
    return Result(
        planned=dict(proposal.predicted),
        simulated={name: metric.value for name, metric in metrics.items()},
        chargers=f"{_charger_count(plan, 'car'):,} + {_charger_count(plan, 'truck'):,}",
        gap=proposal.gap,
        seconds=seconds,
        farm_kwh=logs.energy["pv_kwh"].sum(),
        farm_used_kwh=np.minimum(logs.energy["pv_kwh"], logs.energy["ev_kwh"]).sum(),
    )


def _charger_count(plan: sim.Plan, vehicle_class: str) -> int:
    count = 0
    for design in plan.sites.values():
        count += sum(group.count for group in design.chargers if group.serves == vehicle_class)
    return count


def _cases() -> dict[str, Settings]:
    """The largest come first, so that the workers finish together."""
    sites = sim.load_study("paris-saclay").sites
    no_pv: Settings = {"case": "no-pv", OPTION + "budget": None}
    unlimited = no_pv | {OPTION + "min_coverage": 1}
    for name in sites:
        unlimited |= {f"sites.{name}.grid": {}, f"sites.{name}.room": {}}

    cases = {}
    for percent in (20, 10, 5):
        share = percent / 100
        cases[f"{percent}%"] = unlimited | {"demand.0.charging_share": share, "demand.1.charging_share": share}
    cases["5%, round the clock"] = unlimited | {"case": ["no-pv", "round-the-clock"]}
    for season in SEASONS:
        cases[season] = {} if season == "spring" else {"case": season}
    cases["no PV"] = no_pv
    for factor in COVERAGE_BY_POWER:
        if factor > 1:
            chargers = {OPTION + "charger_kw": {"car": CAR_KW * factor, "truck": TRUCK_KW * factor}}
            grids = {f"sites.{name}.grid.import_kw": site.grid.import_kw * factor for name, site in sites.items()}
            cases[_power_case(factor)] = no_pv | chargers | grids
    return cases


def _power_case(factor: float) -> str:
    return f"x{factor}" if factor > 1 else "no PV"


def _holds(condition: bool) -> str:
    return "holds" if condition else "**does not hold**"


def _table_7(results: Results) -> str:
    rows = []
    for case, (chargers, cost, covered) in TABLE_7.items():
        label = "5%, limited sites" if case == "no PV" else case
        rows.append((label, "paper", chargers, cost, covered))
        for capacity in CAPACITIES:
            ours = results[case, capacity]
            thousands = f"{ours.planned['capex'] / 1000:,.0f}"
            rows.append(("", capacity, ours.chargers, thousands, ours.planned_and_simulated()))
    limited = results["no PV", "daily"].simulated["coverage"]
    usual = results["5%", "daily"].simulated["coverage"]
    round_the_clock = results["5%, round the clock", "daily"].simulated["coverage"]
    return f"""### Table 7: cost and coverage as demand grows

No PV. After the first case the sites have no limits, and every path is fully covered at the least cost.

{table(("Share that charges", "Count", "Car + truck chargers", "Cost, k EUR", "Planned / simulated"), rows)}

- Our costs include the assumed opening costs. The paper's are within 5% of its chargers' prices alone.
- For limited sites its text gives 33.1% and its table 31.1%. Our sites could feed all its chargers, but the planner
  leaves out those that cover nothing more.
- The daily count lets a charger work 12 hours. An overloaded one works for longer, so the limited sites serve
  {limited:.1%}.
- The paper's hourly demand is read as lasting 12 hours a day, which makes it about the peak hour's. Its chargers
  then serve {usual:.1%}. If it is the mean of 24 hours (round the clock), the same chargers serve
  {round_the_clock:.1%}.
- With queueing, full coverage means that at most 5% are lost in the peak hour."""


def _table_8(results: Results) -> str:
    metrics = "coverage", *(f"coverage.path.{path}" for path in FARM_PATHS)
    rows = []
    for case, printed in TABLE_8.items():
        rows.append((case, "paper", *(f"{value}%" for value in printed)))
        for capacity in CAPACITIES:
            ours = results[case, capacity]
            rows.append(("", capacity, *map(ours.planned_and_simulated, metrics)))
    return f"""### Table 8: the PV farm by season

Planned / simulated, with a plan for each season. The paper's A10 is taken to be path 4, which meets the N104.

{table(("Season", "Count", "All paths", "A10", "N104"), rows)}

The paper does not say how much of the farm each site gets. We share it out for the most trips, so the two paths need
not gain alike. Our gains in the daily count are those of a mean day's energy under Table 5's clouds (see Table 9).
A plan is made for the season's mean sky and simulated under one random week, so each path's result depends on
that week's weather."""


def _charger_power(results: Results) -> str:
    rows = []
    for factor, printed in COVERAGE_BY_POWER.items():
        ours = [results[_power_case(factor), capacity].planned_and_simulated() for capacity in CAPACITIES]
        rows.append((f"{CAR_KW * factor:g} and {TRUCK_KW * factor:g}", f"{printed}%", *ours))
    return f"""### Charger power

Planned / simulated, with no PV and no budget. Each site's grid limit grows with the chargers' power. The paper does not
say so, but its constraint (9) allows no gain otherwise. The curve's shape depends on how unevenly the sites are spread
over the paths, which is assumed: a fully covered path gains no more.

{table(("Car and truck chargers, kW", "Paper", "Daily", "Queueing"), rows)}"""


def _finances(years: int, yearly_kwh: float) -> str:
    """LCOE / return on investment / payback, by the paper's equations (21) to (23)."""
    costs = np.zeros(years + 1)  # from year 0
    costs[1] = FARM_INVESTMENT
    cost_per_kwh = 0.0
    for _ in range(50):  # upkeep depends on the profit, and that on the LCOE, so iterate until long after it settles
        yearly_profit = (PRICE_PER_KWH - cost_per_kwh) * yearly_kwh
        costs[UPKEEP_EVERY_YEARS::UPKEEP_EVERY_YEARS] = UPKEEP_SHARE * max(yearly_profit, 0)
        cost_per_kwh = lcoe(costs, [yearly_kwh] * years, DISCOUNT_RATE)
    return_on_investment = yearly_profit * years / FARM_INVESTMENT
    payback = f"{FARM_INVESTMENT / yearly_profit:.2f}" if return_on_investment >= 1 else "not in its life"
    return f"{cost_per_kwh:.3f} / {return_on_investment:.0%} / {payback}"


def _farm_kwh_per_year(sky: Settings) -> float:
    """The mean over several years of weather."""
    one_year = {"calendar.days": 365, "calendar.step_minutes": 60, "demand.0.scale": 0}
    study = sim.load_study("paris-saclay", one_year | sky)
    inputs = prepare(study)
    farm = study.farms["marcoussis"]
    kwh_per_kw = [Draw(inputs, Purpose.VERDICT, year).sun(farm.solar).sum() for year in range(WEATHER_YEARS)]
    return farm.kw * np.mean(kwh_per_kw)


def _table_9(results: Results) -> str:
    clear_kwh = _farm_kwh_per_year({"farms.marcoussis.solar.clouds": None, "farms.marcoussis.solar.clearness": 1})
    cloudy_kwh = _farm_kwh_per_year({})
    yearly_kwh = {"ours, the paper's energy": FARM_KWH_PER_YEAR, "ours, with clouds": cloudy_kwh}
    for capacity in CAPACITIES:
        weeks = [results[season, capacity] for season in SEASONS]
        used_share = sum(week.farm_used_kwh for week in weeks) / sum(week.farm_kwh for week in weeks)
        yearly_kwh[f"ours, charged in the {capacity} plans"] = used_share * cloudy_kwh
    printed = [f"{cost} / {roi}% / {payback}" for cost, roi, payback in TABLE_9.values()]
    rows = [("paper", "24.0", *printed)]
    for source, kwh in yearly_kwh.items():
        ours = [_finances(years, kwh) for years in TABLE_9]
        rows.append((source, f"{kwh / 1e6:.1f}", *ours))
    return f"""### Table 9: the farm's finances

LCOE in EUR/kWh / return on investment / payback in years, by the paper's definitions: 20.87 M EUR in year 1, a price of
0.20 EUR/kWh, a rate of 5%, and a profit of the price less the LCOE.

{table(("Source", "GWh a year", *(f"{years} years" for years in TABLE_9)), rows)}

The paper's returns do not follow from its equation (22). Its 24 GWh fits its own figures for sunny days, and our farm
is sized to give that under a clear sky ({clear_kwh / 1e6:.1f} GWh). Table 5's clouds, put into its equation (1), leave
{cloudy_kwh / clear_kwh:.0%} of it. That is harsh, since a covered sky still gives diffuse light. The last rows count
only the share that vehicles took in the four simulated weeks of Table 8, and no income from exports."""


def _check_optimum(results: Results) -> tuple[str, str, str]:
    bundled = results["spring", "queueing"]
    return (
        "The bundled plan is proven optimal within 5 s",
        f"gap {bundled.gap:.2%} in {bundled.seconds:.1f} s",
        _holds(bundled.gap == 0 and bundled.seconds <= 5),
    )


def _check_prediction(results: Results) -> tuple[str, str, str]:
    error_points: dict[str, list[float]] = {capacity: [] for capacity in CAPACITIES}
    for (_, capacity), result in results.items():
        error_points[capacity].append(100 * abs(result.planned["coverage"] - result.simulated["coverage"]))
    queueing = error_points["queueing"]
    return (
        "With queueing, coverage is predicted within 3 points",
        f"worst of {len(queueing)} cases: {max(queueing):.1f} (daily count: {max(error_points['daily']):.1f})",
        _holds(max(queueing) <= 3),
    )


def _check_brute_force(scratch: Path) -> tuple[str, str, str]:
    pairs = []
    for capacity in CAPACITIES:
        for number in range(RANDOM_NETWORKS):
            pairs += compare(scratch, 100 + number, capacity)  # other seeds than the tests use
    equal = sum(is_same(best, planned) for best, planned in pairs)
    infeasible = sum(best is None for best, _ in pairs)
    return (
        f"The planner equals brute force on {len(CAPACITIES) * RANDOM_NETWORKS} random networks of four sites",
        f"{equal} of {len(pairs)} problems, {infeasible} of them infeasible",
        _holds(equal == len(pairs)),
    )


def section(scratch: Path) -> str:
    jobs = {}
    for case, settings in _cases().items():
        for capacity in CAPACITIES:
            jobs[case, capacity] = settings | {OPTION + "capacity": capacity}
    with ProcessPoolExecutor(min(cpu_count(), 2)) as pool:
        results = dict(zip(jobs, pool.map(_run, jobs.values()), strict=True))
    checks = [_check_optimum(results), _check_prediction(results), _check_brute_force(scratch)]
    head = f"""## Corridors: Paris-Saclay

Beside Mourad, Hennebel, Amrani and Ben Hamida, Energies 14, 2428 (2021). The paper publishes neither each path's flow
nor the sites' data. Ours are assumed, and the grid limits were spread to give about its coverage without PV, so
agreement on that figure proves nothing. Each plan is simulated for one week. `daily` counts capacity as the paper
does, and `queueing` is the default.

{table(("Check", "Result", ""), checks)}"""
    return "\n\n".join([head, _table_7(results), _table_8(results), _charger_power(results), _table_9(results)])
