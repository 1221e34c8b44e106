"""What planners know of the interval that a verdict will have."""

from scipy.special import stdtrit

_INTERVAL_QUANTILE = 0.975  # the upper end of a 95% interval


def half_width_in_errors(periods: int) -> float:
    """Half of a verdict's interval after two or more periods, in standard errors: Student's t."""
    return float(stdtrit(periods - 1, _INTERVAL_QUANTILE))
