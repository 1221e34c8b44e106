"""A trend as the keys of a study: `growth`, and the distributions under `uncertain`."""

from typing import Any

import numpy as np

from sim.fit.distributions import rounded
from sim.fit.smoother import SDS_TO_90_PERCENT, Estimate

# All assumed.
YEARS_OF_GROWTH = 3  # demand levels off where so many years of its first growth would take it
MOST_GROWTH = 2.0  # a factor a year, up or down; what is faster is a start or a closure, and does not last
_LEVEL_CUT_OFF_SDS = 3.0
_GROWTH_CUT_OFF_SDS = 2.0  # the ceiling is so unsure that its tails would be absurd
_MOST_CEILING_LOG_SD = 1.0  # likewise: with the cut-off, a factor of 7.4 either way
_MOST_RATE = 3  # that an S-curve takes


def believable(growth: Estimate) -> Estimate:
    return Estimate(float(np.clip(growth.median, 1 / MOST_GROWTH, MOST_GROWTH)), growth.log_sd)


def s_curve(growth: Estimate) -> dict[str, Estimate]:
    """The `rate` and `ceiling` of a curve that starts with this growth. A ceiling on either side of 1 is possible.

    A constant rate would compound: 50% a year is 290 times the demand in year 15.
    """
    growth = believable(growth)
    rate_log_sd = float(np.log(_rate(growth.high) / _rate(growth.low))) / (2 * SDS_TO_90_PERCENT)
    return {
        "rate": Estimate(_rate(growth.median), rate_log_sd),
        "ceiling": Estimate(growth.median**YEARS_OF_GROWTH, min(growth.log_sd * YEARS_OF_GROWTH, _MOST_CEILING_LOG_SD)),
    }


def ceiling_limits(growth: Estimate) -> tuple[float, float]:
    """The least and the greatest ceiling that a replication can draw."""
    ceiling = s_curve(growth)["ceiling"]
    return ceiling.at(-_GROWTH_CUT_OFF_SDS), ceiling.at(_GROWTH_CUT_OFF_SDS)


def _rate(growth: float) -> float:
    """Solves growth = ceiling / (1 + (ceiling - 1) / (1 + rate)), in a form that also holds at a growth of 1."""
    powers = growth ** np.arange(YEARS_OF_GROWTH)
    return float(powers[-1] / powers[:-1].sum())


def uncertain_keys(sessions_a_day: Estimate, growth: Estimate | None, blocks: int) -> dict[str, dict[str, Any]]:
    block = "demand.0" if blocks == 1 else "demand.*"
    keys = {f"{block}.scale": _lognormal(Estimate(1, sessions_a_day.log_sd), _LEVEL_CUT_OFF_SDS)}
    if growth:
        curve = s_curve(growth)
        keys[f"{block}.growth.rate"] = _lognormal(curve["rate"], _GROWTH_CUT_OFF_SDS, most=_MOST_RATE)
        keys[f"{block}.growth.ceiling"] = _lognormal(curve["ceiling"], _GROWTH_CUT_OFF_SDS)
    return keys


def _lognormal(estimate: Estimate, cut_off_sds: float, most: float = np.inf) -> dict[str, Any]:
    mean = estimate.median * np.exp(estimate.log_sd**2 / 2)
    return {
        "distribution": "lognormal",
        "mean": rounded(mean),
        "sd": rounded(mean * np.sqrt(np.expm1(estimate.log_sd**2)), 3),
        "min": rounded(estimate.at(-cut_off_sds), 3),
        "max": rounded(min(estimate.at(cut_off_sds), most), 3),
    }
