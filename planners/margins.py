"""What planners know of the interval that a verdict will have."""

from scipy.special import ndtri, stdtrit

_INTERVAL_QUANTILE = 0.975  # the upper end of a 95% interval


def half_width_in_errors(periods: int) -> float:
    """Half of a verdict's interval, in standard errors: Student's t. Within one period, drivers are many."""
    if periods < 2:
        return float(ndtri(_INTERVAL_QUANTILE))
    return float(stdtrit(periods - 1, _INTERVAL_QUANTILE))
