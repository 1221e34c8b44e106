"""Failures that a metric does not count. A plan must not pass on the strength of such a metric."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sim.assess.catalogue import describe
from sim.assess.intervals import Estimate
from sim.study.study import ALL_SITES, Study

Estimates = Mapping[tuple[str, str], Estimate]  # by (site, metric)

_LEAST_GROWTH = 0.01  # of arrivals; assumed to be more than a busier day of the week adds to a backlog
# These say nothing of a driver who got no charger, and the others nothing of one who got a charger with no power.
_BLIND_TO_NO_CHARGER = ("mean_wait_minutes", "p95_wait_minutes", "mean_charge_minutes", "mean_queue_length")
_BLIND_TO_NO_POWER = (*_BLIND_TO_NO_CHARGER, "blocking_rate", "loss_rate", "served", "utilisation")


class HiddenFailure(NamedTuple):
    site: str
    what: str  # a predicate, such as "serves nobody"


def hidden_failure(study: Study, estimates: Estimates, place: str, metric: str) -> HiddenFailure | None:
    """Why a target on `metric` at `place`, a site or the study as a whole, fails whatever its number says."""
    if not describe(metric).is_service:
        return None
    sites = list(study.sites) if place == ALL_SITES else [place]
    for site in sites:
        if has_growing_backlog(estimates.get((site, "backlog_growth"))):
            return HiddenFailure(site, "does not keep up, so its queue only grows")
    for site in _sites_that_must_serve(study, place):
        has_chargers = _mean(estimates, site, "utilisation") >= 0  # it is NaN with none
        is_blind = metric in (_BLIND_TO_NO_POWER if has_chargers else _BLIND_TO_NO_CHARGER)
        if is_blind and _mean(estimates, site, "delivered_share") == 0:
            return HiddenFailure(site, "serves nobody")
    return None


def has_growing_backlog(growth: Estimate | None) -> bool:
    """One replication has no interval, so its value decides. A run from an older version has no such metric."""
    if growth is None:
        return False
    may_be_chance = growth.low <= 0
    return growth.mean >= _LEAST_GROWTH and not may_be_chance


def _sites_that_must_serve(study: Study, place: str) -> list[str]:
    """Drivers on a road, and commuters, can charge elsewhere. So a plan may leave their sites empty on purpose."""
    if place != ALL_SITES:
        return [place]
    return [*dict.fromkeys(study.destinations(study.demand)), ALL_SITES]


def has_no_drivers(estimates: Estimates, place: str, metric: str) -> bool:
    """Whether a target on service has nothing to measure, though its metric may have a value, as an empty queue has."""
    return describe(metric).is_service and _mean(estimates, place, "arrivals") == 0


def _mean(estimates: Estimates, site: str, metric: str) -> float:
    found = estimates.get((site, metric))
    return math.nan if found is None else found.mean
