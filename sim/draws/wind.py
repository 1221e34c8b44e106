"""Wind speeds and what turbines make of them."""

import math

import numpy as np

from sim.draws.streams import Streams, correlated_uniforms
from sim.study.calendar import Timeline
from sim.study.weather import Turbine, Wind


def wind_speeds(wind: Wind, timeline: Timeline, streams: Streams) -> np.ndarray:
    """Speed in m/s in each step, constant within an hour. All sites use one stream.

    A uniform u gives the Weibull speed scale x (-ln(1 - u)) ^ (1 / shape), whose mean is scale x Gamma(1 + 1 / shape).
    """
    hour_of_step = np.arange(timeline.steps) * timeline.step_minutes // 60
    uniforms = correlated_uniforms(streams.of("wind"), hour_of_step[-1] + 1, wind.correlation)
    scale_m_s = wind.mean_speed_m_s / math.gamma(1 + 1 / wind.shape)
    hourly_m_s = scale_m_s * (-np.log1p(-uniforms)) ** (1 / wind.shape)
    return hourly_m_s[hour_of_step]


def turbine_output_kw(wind: Wind, speeds_m_s: np.ndarray) -> dict[str, np.ndarray]:
    """Output of one turbine of each type."""
    return {name: _output_kw(turbine, speeds_m_s) for name, turbine in wind.turbines.items()}


def _output_kw(turbine: Turbine, speeds_m_s: np.ndarray) -> np.ndarray:
    curve_m_s, shares_of_rating = np.array(turbine.curve).T
    return turbine.kw * np.interp(speeds_m_s, curve_m_s, shares_of_rating, left=0, right=0)
