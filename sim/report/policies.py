"""The policies that a plan runs on, in words. They are named only where there was a choice."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from sim.campaign.entries import policy_in_force
from sim.campaign.sweep_points import value_text
from sim.engine.build import SITE_POLICIES
from sim.report import words
from sim.study.plan import Design, Plan
from sim.study.stages import plan_in_year, stage_years
from sim.study.study import Study
from sim.study.values import Choice

HEADINGS = {"dispatch": "Battery dispatch", "sharing": "Power sharing"}
_MOST_LETTERS = 80  # of one policy with its options; assumed to fit a cell


def acts(kind: str, design: Design) -> bool:
    """A dispatch needs a battery to run, and sharing needs chargers."""
    return bool(design.battery_kwh if kind == "dispatch" else design.charger_count)


def policy_words(choice: Choice) -> str:
    """`fifo`, or `peak-shaving (threshold_kw: 40)`."""
    options = choice.model_dump(mode="json", exclude={"name"})
    listed = ", ".join(f"{key}: {value_text(value)}" for key, value in sorted(options.items()))
    return words.shorten(f"{choice.name} ({listed})" if listed else choice.name, _MOST_LETTERS)


class Policies(NamedTuple):
    """Those of one plan in its study."""

    study: Study
    plan: Plan

    @property
    def years(self) -> list[int]:
        """The first of each stage."""
        return [1, *stage_years(self.plan)]

    def in_force(self, kind: str, year: int = 1) -> dict[str, Choice]:
        """By site, where it acts."""
        standing = plan_in_year(self.plan, year).sites
        designs = {name: design for name, design in standing.items() if acts(kind, design)}
        return {name: policy_in_force(kind, self.study.sites[name], design) for name, design in designs.items()}

    def of_kind(self, kind: str) -> str:
        """`fifo`, or `fifo at 3 sites and equal at 1 site`. Empty if it acts nowhere."""
        by_year = {year: self._in_year(kind, year) for year in self.years}
        if not any(by_year.values()):
            return ""
        return words.in_stages({year: policy or "none" for year, policy in by_year.items()})

    def _in_year(self, kind: str, year: int) -> str:
        sites_by_policy = Counter(map(policy_words, self.in_force(kind, year).values()))
        if len(sites_by_policy) == 1:
            return next(iter(sites_by_policy))
        parts = [f"{policy} at {words.count(sites, 'site')}" for policy, sites in sites_by_policy.most_common()]
        return words.listed(parts)

    def phrases(self, kinds: Iterable[str]) -> list[str]:
        """Such as `power sharing: fifo`."""
        return [f"{HEADINGS[kind].lower()}: {policy}" for kind in kinds if (policy := self.of_kind(kind))]


def kinds_that_differ(plans: Sequence[Policies]) -> list[str]:
    """Those in which some plan departs from its site, or from another plan. The plans may be of several studies."""
    return [kind for kind in SITE_POLICIES if _differs(kind, plans)]


def _differs(kind: str, plans: Sequence[Policies]) -> bool:
    first_seen: dict[str, Choice] = {}
    for policies in plans:
        for site, choice in chain.from_iterable(policies.in_force(kind, year).items() for year in policies.years):
            if choice != getattr(policies.study.sites[site], kind) or choice != first_seen.setdefault(site, choice):
                return True
    return False
