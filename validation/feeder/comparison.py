"""The first proposals for `cigre-feeder`, beside the paper's tables and its trends."""

from collections.abc import Sequence
from typing import NamedTuple

import sim
from tools.pages import table
from validation.feeder.fleets import problem_of, propose
from validation.feeder.paper_model import Paper
from validation.feeder.published import COLUMNS_VI, HOME_NODES, KS, NODES, TABLE_VI, TABLES

Cases = tuple[str, ...]  # of the study, combined

BASE: Cases = ()
COOPERATIVE = ("cooperative",)
EXTENDED = ("extended",)
EXTENDED_COOPERATIVE = ("extended", "cooperative")
MODULATED = ("modulated",)
TIME_OF_USE = ("time-of-use",)
CURVES = {
    "forgetful": BASE,
    "cooperative": COOPERATIVE,
    "extended, forgetful": EXTENDED,
    "extended, cooperative": EXTENDED_COOPERATIVE,
}
SMALL_KS = (0.05, 0.2)  # the trade-off bends below the paper's first k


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
        return _home_share(self.chargers)


Point = tuple[Cases, float]  # with k
Results = dict[Point, Result]


def points() -> list[Point]:
    """All that the tables need."""
    on_curves = [(cases, k) for cases in CURVES.values() for k in KS + SMALL_KS]
    modulated = [(MODULATED, k) for k in KS]
    time_of_use = [(cases + TIME_OF_USE, 0) for cases in CURVES.values()]
    return on_curves + modulated + time_of_use


def solve(point: Point) -> Result:
    cases, k = point
    problem = problem_of(sim.load_study("cigre-feeder", {"case": list(cases), "planners.0.k": k}))
    proposal = propose(problem)
    sites = problem.study.sites
    chargers = {int(sites[name].node): design.charger_count for name, design in proposal.plan.sites.items()}
    return Result(chargers, proposal.gap, dict(proposal.details), Paper(problem).faults(proposal.plan))


def _home_share(chargers: dict[int, int]) -> float:
    return sum(chargers[node] for node in HOME_NODES) / sum(chargers.values())


def _side_by_side(header: list[str], results: list[Result], published: Sequence[Sequence[int]]) -> str:
    """A column for each result, with the paper's figures in brackets."""
    columns = []
    for ours, counts in zip(results, published, strict=True):
        theirs = dict(zip(NODES, counts, strict=True))
        column = [f"{ours.chargers[node]} ({theirs[node]})" for node in NODES]
        column.append(f"**{ours.total}** ({sum(counts)})")
        column.append(f"{ours.home_share:.0%} ({_home_share(theirs):.0%})")
        column.append(f"{ours.gap:.2%}")
        columns.append(column)
    labels = [*(f"Node {node}" for node in NODES), "Total", "At homes", "Proven gap"]
    return table(["Chargers", *header], zip(labels, *columns, strict=True))


def charger_tables(found: Results) -> str:
    parts = []
    for title, (cases, published) in TABLES.items():
        parts.append(f"**{title}**")
        parts.append(_side_by_side([f"k = {k}" for k in KS], [found[cases, k] for k in KS], published))
    parts.append("**Table VI: investment plus time-of-use energy cost**")
    parts.append(_side_by_side(COLUMNS_VI, [found[cases + TIME_OF_USE, 0] for cases in CURVES.values()], TABLE_VI))
    return "\n\n".join(parts)


def trade_off_table(found: Results) -> str:
    rows = []
    for k in sorted(KS + SMALL_KS):
        figures = [found[cases, k].details for cases in CURVES.values()]
        rows.append([k, *(f"{details['investment']:,.0f} / {details['pv_term']:,.0f}" for details in figures)])
    return table(["k", *CURVES], rows)


def trends_table(found: Results) -> str:
    def pv_term(cases: Cases, k: float) -> float:
        return found[cases, k].details["pv_term"]

    def rise(cases: Cases) -> float:
        """In the number of chargers, from the least k to the largest."""
        return found[cases, 1000].total / found[cases, 0].total - 1

    def apart(one: Cases, other: Cases) -> float:
        """The largest relative difference in the number of chargers, over k."""
        return max(abs(found[other, k].total / found[one, k].total - 1) for k in KS)

    no_k = found[BASE, 0]
    top_k = found[BASE, 1000]
    extended_no_k = found[EXTENDED, 0]
    time_of_use = found[TIME_OF_USE, 0]
    extended_time_of_use = found[EXTENDED + TIME_OF_USE, 0]
    modulation = apart(BASE, MODULATED)
    cooperation = max(apart(BASE, COOPERATIVE), apart(EXTENDED, EXTENDED_COOPERATIVE))
    most_at_home = max(found[cases, k].home_share for cases in (EXTENDED, EXTENDED_COOPERATIVE) for k in KS)
    claims = [
        (
            "A large k costs chargers and lowers the PV term",
            all(rise(cases) > 0 and pv_term(cases, 1000) < pv_term(cases, 0) for cases in CURVES.values()),
            f"{no_k.total} to {top_k.total} chargers; PV term {pv_term(BASE, 1000) / pv_term(BASE, 0) - 1:+.0%}",
        ),
        (
            "Most chargers are at homes for k = 0, and at work for k of 1 or more",
            no_k.home_share > 0.5 > max(found[BASE, k].home_share for k in KS[1:]),
            f"{no_k.home_share:.0%} at homes, then {top_k.home_share:.0%}",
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
            extended_no_k.total < 0.98 * no_k.total,
            f"{extended_no_k.total} against {no_k.total}",
        ),
        (
            "Extended parking lowers the PV term at k = 0",
            pv_term(EXTENDED, 0) < pv_term(BASE, 0),
            f"{pv_term(EXTENDED, 0) / pv_term(BASE, 0) - 1:+.0%}",
        ),
        (
            "With extended parking k matters less",
            rise(EXTENDED) < rise(BASE),
            f"{rise(EXTENDED):+.0%} against {rise(BASE):+.0%}",
        ),
        ("Cooperation hardly changes the count (within 5%)", cooperation <= 0.05, f"up to {cooperation:.1%} apart"),
        (
            "Time-of-use costs about double the count (1.5 to 2.5 times), mostly at homes",
            1.5 <= time_of_use.total / no_k.total <= 2.5 and time_of_use.home_share > 0.5,
            f"{time_of_use.total / no_k.total:.2f} times; {time_of_use.home_share:.0%} at homes",
        ),
        (
            "With time-of-use costs and extended parking most are at work",
            extended_time_of_use.home_share < 0.5,
            f"{1 - extended_time_of_use.home_share:.1%} at work",
        ),
    ]
    rows = [(claim, "holds" if holds else "**does not hold**", figures) for claim, holds, figures in claims]
    return table(["The paper's trend (our threshold)", "Here", "Figures"], rows)
