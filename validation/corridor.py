"""`paris-saclay` beside Tables 7, 8 and 9 and the charger-power experiment of Mourad et al. (2021)."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor, cpu_count

import sim
from sim.assess.finance import lcoe
from sim.assess.metrics import assess
from sim.campaign.checks import check_study
from sim.campaign.planning import accepted
from sim.campaign.plugins import Plugins
from sim.draws.draw import Draw
from sim.draws.inputs import prepare
from sim.draws.streams import Purpose
from sim.engine.simulate import simulate
from tools.pages import table
from validation.corridor_brute_force import compare

COUNTS = ("daily", "queueing")
OPTION = "planners.corridor-cover."
FARM_PATHS = ("p4-N118-A10", "p9-N104")
NETWORKS = 10
# The paper's figures.
TABLE_7 = {
    "no PV": ("255 + 72", "4,032", "31.1%"),
    "5%": ("683 + 111", "9,753", "100%"),
    "5%, round the clock": ("683 + 111", "9,753", "100%"),
    "10%": ("1,456 + 218", "19,914", "100%"),
    "20%": ("2,650 + 436", "38,380", "100%"),
}
TABLE_8 = {
    "no PV": (33.1, 3.8, 8.3),
    "winter": (37.3, 19.9, 29.9),
    "spring": (40.9, 33.5, 53.3),
    "summer": (44.4, 47.1, 74.2),
    "autumn": (39.1, 27.1, 39.8),
}
TABLE_9 = {10: (0.11, 148, 9.66), 15: (0.08, 224, 7.39), 20: (0.07, 260, 6.65)}
POWER = {1: 33.1, 1.5: 40.9, 2: 52.5, 4: 71.1}
INVESTMENT, FARM_KWH, PRICE, RATE = 20_870_000, 24e6, 0.2, 0.05


@dataclass(frozen=True)
class Result:
    planned: dict[str, float]
    simulated: dict[str, float]
    chargers: str
    gap: float
    seconds: float
    farm_kwh: float
    farm_used_kwh: float  # by vehicles, before any power from the grid

    def pair(self, metric: str = "coverage") -> str:
        return f"{self.planned[metric]:.1%} / {self.simulated[metric]:.1%}"


def _run(settings: dict[str, Any]) -> Result:
    """Plan, and simulate the verdict's first replication."""
    checked = check_study(study := sim.load_study("paris-saclay", settings), Plugins(()))
    inputs, started = checked.inputs, time.perf_counter()
    proposal = checked.planners["corridor-cover"]().propose(sim.Problem(inputs, None, ()))
    seconds, plan, draw = (
        time.perf_counter() - started,
        accepted(study, proposal.plan),
        Draw(inputs, Purpose.VERDICT, 0),
    )
    logs = simulate(inputs, checked.rules, plan, draw)
    metrics = assess(inputs, plan, draw, logs).metrics["all"]
    groups = [group for design in plan.sites.values() for group in design.chargers]
    chargers = " + ".join(f"{sum(g.count for g in groups if g.serves == name):,}" for name in ("car", "truck"))
    pv_kwh = logs.energy["pv_kwh"]
    used_kwh = np.minimum(pv_kwh, logs.energy["ev_kwh"]).sum()
    simulated = {name: value.value for name, value in metrics.items()}
    return Result(dict(proposal.predicted), simulated, chargers, proposal.gap, seconds, pv_kwh.sum(), used_kwh)


def _cases() -> dict[str, dict[str, Any]]:
    sites = sim.load_study("paris-saclay").sites
    base = {"case": "no-pv", OPTION + "budget": None}
    free = (
        base | {f"sites.{name}.{key}": {} for name in sites for key in ("grid", "room")} | {OPTION + "min_coverage": 1}
    )
    cases = {f"{share}%": free | {f"demand.{n}.charging_share": share / 100 for n in (0, 1)} for share in (20, 10, 5)}
    cases["5%, round the clock"] = free | {"case": ["no-pv", "round-the-clock"]}
    cases |= {"spring": {}} | {season: {"case": season} for season in ("winter", "summer", "autumn")}
    cases["no PV"] = base
    for factor in list(POWER)[1:]:
        power = base | {OPTION + "charger_kw": {"car": 50 * factor, "truck": 250 * factor}}
        cases[f"x{factor}"] = power | {f"sites.{n}.grid.import_kw": s.grid.import_kw * factor for n, s in sites.items()}
    return cases


Results = dict[tuple[str, str], Result]


def _holds(true: bool) -> str:
    return "holds" if true else "**does not hold**"


def _table_7(results: Results) -> str:
    rows = []
    for case, (chargers, cost, covered) in TABLE_7.items():
        label = "5%, limited sites" if case == "no PV" else case
        rows.append((label, "paper", chargers, cost, covered))
        for count in COUNTS:
            ours = results[case, count]
            rows.append(("", count, ours.chargers, f"{ours.planned['capex'] / 1000:,.0f}", ours.pair()))
    limited, usual, flat = (
        results[case, "daily"].simulated["coverage"] for case in ("no PV", "5%", "5%, round the clock")
    )
    return f"""### Table 7: cost and coverage as demand grows

No PV. After the first case the sites have no limits, and every path is fully covered at the least cost.

{table(("Share that charges", "Count", "Car + truck chargers", "Cost, k EUR", "Planned / simulated"), rows)}

- Our costs include the assumed opening costs. The paper's are within 5% of its chargers' prices alone.
- For limited sites its text gives 33.1% and its table 31.1%. Our sites could feed all its chargers, but the planner
  leaves out those that cover nothing more.
- The daily count lets a charger work 12 hours. A swamped one works for longer, so the limited sites serve
  {limited:.1%}.
- The paper's hourly demand is read as lasting 12 hours a day, which makes it about the peak hour's. Its chargers
  then serve {usual:.1%}. If it is the mean of 24 hours (round the clock), the same chargers serve {flat:.1%}.
- With queueing, full coverage means that at most 5% are lost in the peak hour."""


def _table_8(results: Results) -> str:
    metrics = "coverage", *(f"coverage.path.{path}" for path in FARM_PATHS)
    rows = []
    for case, printed in TABLE_8.items():
        rows.append((case, "paper", *(f"{value}%" for value in printed)))
        rows += [("", count, *(results[case, count].pair(metric) for metric in metrics)) for count in COUNTS]
    return f"""### Table 8: the PV farm by season

Planned / simulated, with a plan for each season. The paper's A10 is taken to be path 4, which meets the N104.

{table(("Season", "Count", "All paths", "A10", "N104"), rows)}

The paper does not say how much of the farm each site gets. We share it out for the most trips, so the two paths need
not gain alike. Our gains in the daily count are those of a mean day's energy under Table 5's clouds (see Table 9).
A plan is made for the season's mean sky and simulated under one random week, so the paths carry that week's luck."""


def _power(results: Results) -> str:
    rows = [
        (
            f"{50 * factor:g} and {250 * factor:g}",
            f"{printed}%",
            *(results[f"x{factor}" if factor > 1 else "no PV", count].pair() for count in COUNTS),
        )
        for factor, printed in POWER.items()
    ]
    return f"""### Charger power

Planned / simulated, with no PV and no budget. Each site's grid limit grows with the chargers' power. The paper does not
say so, but its constraint (9) allows no gain otherwise. The curve's shape depends on how unevenly the sites are spread
over the paths, which is assumed: a fully covered path gains no more.

{table(("Car and truck chargers, kW", "Paper", "Daily", "Queueing"), rows)}"""


def _finances(years: int, yearly_kwh: float) -> tuple[str, str, str]:
    """Equations (21) to (23). Upkeep is a tenth of the profit, which depends on the LCOE, so iterate."""
    cost, costs = 0.0, np.zeros(years + 1)
    for _ in range(50):
        profit = (PRICE - cost) * yearly_kwh
        costs[1], costs[3::3] = INVESTMENT, 0.1 * max(profit, 0)
        cost = lcoe(costs, [yearly_kwh] * (len(costs) - 1), RATE)
    earned = profit * years / INVESTMENT
    return f"{cost:.3f}", f"{earned:.0%}", f"{INVESTMENT / profit:.2f}" if earned >= 1 else "not in its life"


def _farm_years_kwh() -> tuple[float, float]:
    """A year's output under a clear sky, and its mean under Table 5's clouds."""
    totals = []
    for sky in ({"farms.marcoussis.solar.clouds": None, "farms.marcoussis.solar.clearness": 1}, {}):
        study = sim.load_study(
            "paris-saclay", {"calendar.days": 365, "calendar.step_minutes": 60, "demand.0.scale": 0} | sky
        )
        inputs, farm = prepare(study), study.farms["marcoussis"]
        totals.append(farm.kw * np.mean([Draw(inputs, Purpose.VERDICT, n).sun(farm.solar).sum() for n in range(10)]))
    return totals[0], totals[1]


def _table_9(results: Results) -> str:
    clear_kwh, cloudy_kwh = _farm_years_kwh()
    energies = {"ours, the paper's energy": FARM_KWH, "ours, with clouds": cloudy_kwh}
    for count in COUNTS:
        seasons = [results[season, count] for season in list(TABLE_8)[1:]]
        used = sum(week.farm_used_kwh for week in seasons) / sum(week.farm_kwh for week in seasons)
        energies[f"ours, charged in the {count} plans"] = used * cloudy_kwh
    rows = [("paper", "24.0", *(f"{cost} / {roi}% / {years}" for cost, roi, years in TABLE_9.values()))]
    rows += [
        (name, f"{kwh / 1e6:.1f}", *(" / ".join(_finances(n, kwh)) for n in TABLE_9)) for name, kwh in energies.items()
    ]
    return f"""### Table 9: the farm's finances

LCOE in EUR/kWh / return on investment / payback in years, by the paper's definitions: 20.87 M EUR in year 1, a price of
0.20 EUR/kWh, a rate of 5%, and a profit of the price less the LCOE.

{table(("Source", "GWh a year", *(f"{years} years" for years in TABLE_9)), rows)}

The paper's returns do not follow from its equation (22). Its 24 GWh fits its own figures for sunny days, and our farm
is sized to give that under a clear sky ({clear_kwh / 1e6:.1f} GWh). Table 5's clouds, put into its equation (1), leave
{cloudy_kwh / clear_kwh:.0%} of it. That is harsh, since a covered sky still gives diffuse light. The last rows count
only the share that vehicles took in the four simulated weeks of Table 8, and no income from exports."""


def _checks(results: Results, scratch: Path) -> str:
    def worst(count: str) -> float:
        return 100 * max(
            abs(r.planned["coverage"] - r.simulated["coverage"]) for (_, c), r in results.items() if c == count
        )

    pairs = [pair for count in COUNTS for seed in range(NETWORKS) for pair in compare(scratch, 100 + seed, count)]
    equal = sum(
        best == ours or bool(best and ours and best.cost == ours.cost and abs(best.coverage - ours.coverage) < 2e-4)
        for best, ours in pairs
    )
    bundled = results["spring", "queueing"]
    return table(
        ("Check", "Result", ""),
        [
            (
                "The bundled plan is proven optimal within 5 s",
                f"gap {bundled.gap:.2%} in {bundled.seconds:.1f} s",
                _holds(bundled.gap == 0 and bundled.seconds <= 5),
            ),
            (
                "With queueing, coverage is predicted within 3 points",
                f"worst of {len(results) // 2} cases: {worst('queueing'):.1f} (daily count: {worst('daily'):.1f})",
                _holds(worst("queueing") <= 3),
            ),
            (
                f"The planner equals brute force on {2 * NETWORKS} random networks of four sites",
                f"{equal} of {len(pairs)} problems, {sum(best is None for best, _ in pairs)} of them infeasible",
                _holds(equal == len(pairs)),
            ),
        ],
    )


def section(scratch: Path) -> str:
    jobs = {(case, count): keys | {OPTION + "capacity": count} for case, keys in _cases().items() for count in COUNTS}
    with ProcessPoolExecutor(min(cpu_count(), 2)) as pool:
        results = dict(zip(jobs, pool.map(_run, jobs.values()), strict=True))
    head = f"""## Corridors: Paris-Saclay

Beside Mourad, Hennebel, Amrani and Ben Hamida, Energies 14, 2428 (2021). The paper publishes neither each path's flow
nor the sites' data. Ours are assumed, and the grid limits were spread to give about its coverage without PV, so
agreement on that figure proves nothing. Each plan is simulated for one week. `daily` counts capacity as the paper
does, and `queueing` is the default.

{_checks(results, scratch)}"""
    return "\n\n".join([head, _table_7(results), _table_8(results), _power(results), _table_9(results)])
