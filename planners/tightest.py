"""A study leaves a limit out to mean that there is none."""

import math


def tightest(*limits: float | None) -> float:
    """The least of the limits that are set, or infinity."""
    return min((limit for limit in limits if limit is not None), default=math.inf)
