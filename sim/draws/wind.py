"""Wind speeds and what turbines make of them."""

import math

import numpy as np

from sim.draws.streams import Streams, correlated_uniforms
from sim.study.calendar import Timeline
from sim.study.weather import Wind


def wind_speeds(wind: Wind, timeline: Timeline, streams: Streams) -> np.ndarray:
    """Weibull speed in m/s in each step, constant within an hour. All sites use one stream."""
    hour = np.arange(timeline.steps) * timeline.step_minutes // 60
    uniforms = correlated_uniforms(streams.of("wind"), hour[-1] + 1, wind.correlation)
    scale_m_s = wind.mean_speed_m_s / math.gamma(1 + 1 / wind.shape)
    return (scale_m_s * (-np.log1p(-uniforms)) ** (1 / wind.shape))[hour]


def turbine_output_kw(wind: Wind, speeds_m_s: np.ndarray) -> dict[str, np.ndarray]:
    """Output of one turbine of each type."""
    curves = {name: np.array(turbine.curve) for name, turbine in wind.turbines.items()}
    return {
        name: turbine.kw * np.interp(speeds_m_s, curves[name][:, 0], curves[name][:, 1], left=0, right=0)
        for name, turbine in wind.turbines.items()
    }
