"""`cigre-feeder` beside the feeder paper, and the checks of the planner and of the power flow."""

import json
import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from loky import ProcessPoolExecutor

import sim
from tools.pages import table
from validation.feeder.published import COLUMNS_VI, KS, NODES, TABLE_VI, TABLES

SMALL_KS = (0.05, 0.2)  # the trade-off bends below the paper's first k
CURVES = {
    "forgetful": (),
    "cooperative": ("cooperative",),
    "extended, forgetful": ("extended",),
    "extended, cooperative": ("extended", "cooperative"),
}
LONG_RUN = {"calendar.days": 28, "calendar.warmup_days": 7, "campaign.logs": "none", "campaign.replications": 2}
PERCENTS = range(80, 201, 2)  # of the paper's optimum, for owners who decide for themselves


class Result(NamedTuple):
    chargers: dict[int, int]  # by node
    gap: float
    details: dict[str, float]
    faults: list[str]

    @property
    def total(self) -> int:
        return sum(self.chargers.values())

    @property
    def home_share(self) -> float:
        return _home_share([self.chargers[node] for node in NODES])


Results = dict[tuple[tuple[str, ...], float], Result]


def _home_share(counts: list[int] | tuple[int, ...]) -> float:
    return sum(count for node, count in zip(NODES, counts, strict=True) if node in (3, 4, 5, 8)) / sum(counts)


def _solve(cases: tuple[str, ...], k: float) -> Result:
    from validation.feeder.fleets import problem_of, propose
    from validation.feeder.paper_model import Paper

    problem = problem_of(sim.load_study("cigre-feeder", {"case": list(cases), "planners.0.k": k}))
    proposal = propose(problem)
    chargers = {int(name.split("-")[1]): design.charger_count for name, design in proposal.plan.sites.items()}
    return Result(chargers, proposal.gap, dict(proposal.details), Paper(problem).faults(proposal.plan))


def _beside(header: list[str], ours: list[Result], theirs: list[tuple[int, ...]]) -> str:
    pairs = list(zip(ours, theirs, strict=True))
    rows = [[f"Node {node}", *(f"{a.chargers[node]} ({b[n]})" for a, b in pairs)] for n, node in enumerate(NODES)]
    rows.append(["Total", *(f"**{a.total}** ({sum(b)})" for a, b in pairs)])
    rows.append(["At homes", *(f"{a.home_share:.0%} ({_home_share(b):.0%})" for a, b in pairs)])
    rows.append(["Proven gap", *(f"{a.gap:.2%}" for a in ours)])
    return table(["Chargers", *header], rows)


def _tables(found: Results) -> str:
    parts = [
        f"**{title}**\n\n" + _beside([f"k = {k}" for k in KS], [found[cases, k] for k in KS], columns)
        for title, (cases, columns) in TABLES.items()
    ]
    ours = [found[(*cases, "time-of-use"), 0] for cases in CURVES.values()]
    parts.append("**Table VI: investment plus time-of-use energy cost**\n\n" + _beside(COLUMNS_VI, ours, TABLE_VI))
    return "\n\n".join(parts)


def _curve(found: Results) -> str:
    def point(result: Result) -> str:
        return f"{result.details['investment']:,.0f} / {result.details['pv_term']:,.0f}"

    rows = [[k, *(point(found[cases, k]) for cases in CURVES.values())] for k in sorted(KS + SMALL_KS)]
    return table(["k", *CURVES], rows)


def _trends(found: Results) -> str:
    base, cooperative, extended, both = CURVES.values()

    def pv(cases: tuple[str, ...], k: float) -> float:
        return found[cases, k].details["pv_term"]

    def rise(cases: tuple[str, ...]) -> float:
        return found[cases, 1000].total / found[cases, 0].total - 1

    def apart(one: tuple[str, ...], other: tuple[str, ...]) -> float:
        return max(abs(found[other, k].total / found[one, k].total - 1) for k in KS)

    first, last, long = found[base, 0], found[base, 1000], found[extended, 0]
    tou, long_tou = found[("time-of-use",), 0], found[("extended", "time-of-use"), 0]
    modulation, cooperation = apart(base, ("modulated",)), max(apart(base, cooperative), apart(extended, both))
    most_at_home = max(found[cases, k].home_share for cases in (extended, both) for k in KS)
    trends = [
        (
            "A large k costs chargers and lowers the PV term",
            all(rise(c) > 0 and pv(c, 1000) < pv(c, 0) for c in CURVES.values()),
            f"{first.total} to {last.total} chargers; PV term {pv(base, 1000) / pv(base, 0) - 1:+.0%}",
        ),
        (
            "Most chargers are at homes for k = 0, and at work for k of 1 or more",
            first.home_share > 0.5 > max(found[base, k].home_share for k in KS[1:]),
            f"{first.home_share:.0%} at homes, then {last.home_share:.0%}",
        ),
        (
            "On-off and modulated charging need about as many (within 5%)",
            modulation <= 0.05,
            f"up to {modulation:.1%} apart",
        ),
        (
            "With extended parking nearly all are at work (85% or more)",
            most_at_home <= 0.15,
            f"at least {1 - most_at_home:.0%}",
        ),
        (
            "Extended parking needs fewer chargers at k = 0 (by over 2%)",
            long.total < 0.98 * first.total,
            f"{long.total} against {first.total}",
        ),
        (
            "Extended parking lowers the PV term at k = 0",
            pv(extended, 0) < pv(base, 0),
            f"{pv(extended, 0) / pv(base, 0) - 1:+.0%}",
        ),
        (
            "With extended parking k matters less",
            rise(extended) < rise(base),
            f"{rise(extended):+.0%} against {rise(base):+.0%}",
        ),
        ("Cooperation hardly changes the count (within 5%)", cooperation <= 0.05, f"up to {cooperation:.1%} apart"),
        (
            "Time-of-use costs about double the count (1.5 to 2.5 times), mostly at homes",
            1.5 <= tou.total / first.total <= 2.5 and tou.home_share > 0.5,
            f"{tou.total / first.total:.2f} times; {tou.home_share:.0%} at homes",
        ),
        (
            "With time-of-use costs and extended parking most are at work",
            long_tou.home_share < 0.5,
            f"{1 - long_tou.home_share:.1%} at work",
        ),
    ]
    rows = [(claim, "holds" if holds else "**does not hold**", figures) for claim, holds, figures in trends]
    return table(["The paper's trend (our threshold)", "Here", "Figures"], rows)


def _means(run: sim.Run, plan: str) -> dict[str, float]:
    return run.table("summary", plan=plan, site="all").set_index("metric")["mean"].to_dict()


def _owner_rows(owners: str, scratch: Path) -> list[list[object]]:
    """The chargers that meet the study's target on stranded trips, with a schedule and without."""
    settings = LONG_RUN | {"demand.0.owners": owners, "demand.0.decide": "schedule"}
    rounds = {"campaign.rounds": 4, "campaign.training_replications": 2}
    run = sim.run("cigre-feeder", scratch / owners, settings=settings | rounds, workers=1)
    first = json.loads((run.path / "plans.json").read_text())[0]["name"]
    optimum, target = run.plan(first).sites, sim.load_study("cigre-feeder").targets["stranded_rate"]
    least = sum(design.charger_count for design in optimum.values())

    def row(how: str, chargers: int, means: dict[str, float]) -> list[object]:
        stranded = f"{means['stranded_rate']:.2%}" + ("" if target.allows(means["stranded_rate"]) else " (missed)")
        more = f"{chargers - least:+d} ({chargers / least - 1:+.0%})"
        return [
            owners,
            how,
            chargers,
            more,
            stranded,
            f"{means['violation_hours']:.0f}",
            f"{means['max_loading_pct']:.0f}%",
        ]

    def alone(soc: float, percent: int) -> tuple[int, dict[str, float]]:
        groups = {name: design.chargers[0] for name, design in optimum.items() if design.chargers}
        counts = {name: math.floor(group.count * percent / 100 + 0.5) for name, group in groups.items()}
        plan = {name: {"chargers": [{"count": count, "kw": groups[name].kw}]} for name, count in counts.items()}
        own = settings | {"planners": [], "plans": {"own": plan}, "demand.0.plug_below_soc": soc}
        judged = sim.run("cigre-feeder", scratch / f"{owners}-{soc}-{percent}", settings=own, workers=1)
        return sum(counts.values()), _means(judged, "own")

    built = sum(design.charger_count for design in run.plan("feeder-mip").sites.values())
    rows = [row("follow the schedule, with margin", built, _means(run, "feeder-mip"))]
    for soc, how in ((0.5, "plug in below 50%"), (0.9, "plug in whenever they can")):
        low, high, tried = 0, len(PERCENTS) - 1, {}
        while low < high:
            middle = (low + high) // 2
            tried[middle] = alone(soc, PERCENTS[middle])
            low, high = (low, middle) if target.allows(tried[middle][1]["stranded_rate"]) else (middle + 1, high)
        rows.append(row(how, *(tried.get(low) or alone(soc, PERCENTS[low]))))
    return rows


def _oracles(scratch: Path) -> str:
    import pandapower.networks

    from validation.feeder.fleets import problem_of, propose, random_keys
    from validation.feeder.pandapower_oracle import cigre, differences, study_on
    from validation.feeder.paper_model import Paper

    apart, refused = [], 0
    for seed in range(24):
        problem = problem_of(random_keys(seed))
        paper = Paper(problem)
        optimum = paper.plain_optimum()
        try:
            ours = paper.objective(propose(problem).plan)
            apart.append(abs(ours / optimum - 1) if optimum else math.inf)
        except sim.NoFeasiblePlan:
            refused += optimum is None
            apart += [math.inf] if optimum else []
    rows = []
    with warnings.catch_warnings(action="ignore"):
        for name, net in (("CIGRE MV", cigre()), ("MV Oberrhein", pandapower.networks.mv_oberrhein())):
            rows.append([name, len(net.bus), *(f"{x:.0e}" for x in differences(study_on(net, scratch / name), net))])
    return f"""
On {len(apart)} random fleets of three cars over two days, covering each objective, kind of owner and kind of charging,
the objective differs from the optimum of the paper's plain formulation by at most {max(apart):.0e} of it. In {refused}
more, both find that no schedule exists.

The largest differences from pandapower, on grids imported from its JSON files:

{table(["Grid", "Nodes", "Voltage, pu", "Loading, points", "Losses, kW"], rows)}
""".strip()


def _quiet() -> None:
    """These runs are read as tables, so they need no report."""
    import sim.api.commands

    sim.api.commands._write_report = lambda folder: None


def section(scratch: Path) -> str:
    points = [(cases, k) for cases in CURVES.values() for k in KS + SMALL_KS]
    points += [(("modulated",), k) for k in KS] + [((*cases, "time-of-use"), 0) for cases in CURVES.values()]
    with ProcessPoolExecutor(2, initializer=_quiet) as pool:
        owners = [pool.submit(_owner_rows, name, scratch) for name in ("forgetful", "cooperative")]
        oracles = pool.submit(_oracles, scratch)
        found = dict(zip(points, pool.map(_solve, *zip(*points, strict=True)), strict=True))
        owner_rows = [row for future in owners for row in future.result()]
    results, study = list(found.values()), sim.load_study("cigre-feeder")
    faulty = sorted({fault for result in results for fault in result.faults})
    checked = f"finds faults: **{', '.join(faulty)}**" if faulty else "finds no broken constraint in any of them"
    voltage_pu, loading_pct = (
        np.max([r.details[n] for r in results]) for n in ("voltage_error_pu", "loading_error_pct")
    )
    header = ["Owners", "They", "Chargers", "Beyond the optimum", "Trips stranded", "Hours in violation", "Top loading"]
    return f"""
## Feeder: 800 commuters on the CIGRE grid

Against *Optimized Planning of Chargers for Electric Vehicles in Distribution Grids Including PV Self-Consumption and
Cooperative Vehicle Owners*, whose figures are in brackets. These are the first proposals of `feeder-mip` for
`cigre-feeder`, before any margin. The paper does not publish where each car parks (inferred from its Table VI), its
load shape, its prices, its drive time or its ε (all assumed), so compare trends and not counts.

### Checks

The largest proven gap among the {len(results)} plans below is {max(r.gap for r in results):.2%}; the paper stops at 5%.
A checker that shares no code with the planner, and has its own AC power flow, {checked}.
At these schedules the linear grid model is off the AC flow by at most {voltage_pu:.4f} pu in voltage and
{loading_pct:.2f} points in the loading of a line or transformer.

{oracles.result()}

### Chargers at each node

Nodes 3, 4, 5 and 8 are homes. Charging is on-off unless the title says otherwise.

{_tables(found)}

### The trade-off over k

The counterpart of the paper's Figure 3, as investment / PV term; a lower term is more self-consumption. At k = 0 the
term is not optimised, so its value there is one of many. The term's scale, and so the k at which the curve bends,
depends on ε.

{_curve(found)}

### Trends

{_trends(found)}

Why the counts differ:

- The paper's 5% gap is on the whole objective. With a large k, or with energy costs, the chargers are a small part of
  that, so its counts there are loosely determined and can hide a small effect such as that of cooperation.
- A forgetful owner holds a charger for a whole stay, so the count follows the length of the longer stay. With our
  30-minute drive that is 15 hours in both cases: the night in the base case, and the day in the extended one.
- At k = 0 many splits between homes and workplaces cost the same, and the table shows one of them.
- With time-of-use costs a charger at 11 costs less than what it saves any car, so nearly every car that can reach a
  cheap hour gets one. The count then follows our assumed prices.

### When owners decide for themselves

The fewest chargers that keep stranded trips to {study.targets["stranded_rate"].max:.1%}, over three weeks after a
week's warm-up, in two replications. "The optimum" is the k = 0 plan for usual days, which has no margin for long ones.
With no schedule, its chargers are scaled alike at every site in steps of {PERCENTS.step}%, so another split may need
fewer.

{table(header, owner_rows)}

Owners who wait until they are low can need fewer chargers than the optimum, which is proven only for the paper's model.
That model gives each car a whole number of stays in every five days, keeps a 10% reserve and strands nobody; these
owners are bound by none of the three. Owners who always plug in block chargers that they hardly need. Both kinds charge
as they arrive, with no regard for the grid, and more chargers do not mend that.
"""
