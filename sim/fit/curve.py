"""A charge curve from whole sessions: the one under which they would have taken as long as they did."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from sim.draws.curves import bands

Curve = tuple[tuple[float, float], ...]
NEEDS = ["battery_kwh", "soc_arrival", "max_kw"]
_SOCS = (0.0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_LEAST_SESSIONS, _MOST_SESSIONS = 30, 5000
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class CurveFit:
    curve: Curve
    error_minutes: float  # mean absolute
    constant_error_minutes: float  # the same at constant power


def charge_minutes(sessions: pd.DataFrame, curve: Curve | None) -> np.ndarray:
    """The time that each session's energy takes with no limit but the vehicle's, in the engine's own bands."""
    energy_kwh, battery_kwh, soc, max_kw = (sessions[key].to_numpy(float) for key in ("energy_kwh", *NEEDS))
    ends, shares = np.array(bands(curve)).T
    edges = np.r_[0, ends[:-1], 1e3]  # a log may put more into a battery than it holds
    slowness = np.r_[0, np.cumsum(np.diff(edges) / shares)]
    slowed_kwh = battery_kwh * (
        np.interp(soc + energy_kwh / battery_kwh, edges, slowness) - np.interp(soc, edges, slowness)
    )
    return 60 * np.where(np.isnan(slowed_kwh), energy_kwh, slowed_kwh) / max_kw


def fit_curve(sessions: pd.DataFrame, minutes: pd.Series) -> CurveFit | None:
    """A curve that never rises, by least absolute error, so that drivers who linger do not bend it.

    None if under half of the sessions say enough, or if no curve explains their `minutes`.
    """
    usable = sessions[NEEDS].notna().all(axis=1) & (sessions["energy_kwh"] > 0) & (minutes > 0)
    if usable.sum() < max(_LEAST_SESSIONS, len(sessions) / 2):
        return None
    thinned = slice(None, None, usable.sum() // _MOST_SESSIONS + 1)
    sessions = sessions[usable].iloc[thinned]
    took = minutes[usable].to_numpy()[thinned]

    def curve_of(ratios: np.ndarray) -> Curve:
        return tuple(zip(_SOCS, np.maximum(np.cumprod(ratios), _LEAST_SHARE).tolist(), strict=True))

    def misses(ratios: np.ndarray) -> np.ndarray:
        # The faint pull on each ratio keeps the curve level where no session says anything.
        return np.r_[charge_minutes(sessions, curve_of(ratios)) - took, 0.1 * (1 - ratios)]

    best = least_squares(misses, np.full(len(_SOCS), 0.9), bounds=(0.05, 1), loss="soft_l1", max_nfev=60)
    curve = tuple((soc, round(share, 3)) for soc, share in curve_of(best.x))
    error, constant_error = (float(np.abs(charge_minutes(sessions, c) - took).mean()) for c in (curve, None))
    return CurveFit(curve, error, constant_error) if error < min(0.9 * constant_error, 0.3 * took.mean()) else None
