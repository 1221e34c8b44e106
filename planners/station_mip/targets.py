"""The targets that the planner steers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from planners.station_mip.layouts import Candidate
from sim import Problem

_TOTALS = ("arrivals", "served", "delivered_kwh", "mean_queue_length")
# These depend on the layout, so the shortlist meets them.
SERVICE_TARGETS = (
    *_TOTALS, "blocking_rate", "loss_rate", "coverage", "delivered_share", "mean_wait_minutes", "p95_wait_minutes",
    "mean_charge_minutes", "utilisation",
)  # fmt: skip
# These are constraints of the programme.
ENERGY_TARGETS = ("peak_import_kw", "import_kwh", "self_consumption")
STEERED = (*SERVICE_TARGETS, *ENERGY_TARGETS, "capex", "npv", "npv_added")


@dataclass(frozen=True)
class Bound:
    """One side of a target on service, at one site."""

    metric: str
    is_max: bool
    value: float
    correction: float = 0.0  # by how much whole plans did worse than their layouts, in earlier rounds

    @property
    def sign(self) -> int:
        """The direction in which the metric gets worse."""
        return 1 if self.is_max else -1

    def excess(self, candidate: Candidate) -> float:
        """By how much the candidate misses it on average; negative if it has room."""
        return self.sign * (candidate.metrics[self.metric] - self.value) + self.correction

    def is_met(self, candidate: Candidate) -> bool:
        return self.excess(candidate) <= 0

    def is_safely_met(self, candidate: Candidate) -> bool:
        return self.excess(candidate) + candidate.margins.get(self.metric, 0.0) <= 0


def service_bounds(
    problem: Problem, site: str, share_of_arrivals: float, chosen_before: Sequence[Mapping[str, Candidate]]
) -> Iterator[Bound]:
    """A rate for the whole study must hold at each site. A total is split by the sites' arrivals."""
    for metric, target in problem.study.targets.items():
        if metric not in SERVICE_TARGETS or target.site not in ("all", "each", site):
            continue
        share = share_of_arrivals if metric in _TOTALS and target.site == "all" else 1
        rises = np.array(
            [
                past.verdict.estimates[site, metric].mean - chosen[site].metrics[metric]
                for past, chosen in zip(problem.history, chosen_before, strict=False)
            ]
        )
        if target.max is not None:
            worst_rise = float(np.nanmax(rises, initial=0.0))
            yield Bound(metric, True, target.max * share, correction=worst_rise)
        if target.min is not None:
            worst_fall = float(np.nanmax(-rises, initial=0.0))
            yield Bound(metric, False, target.min * share, correction=worst_fall)
