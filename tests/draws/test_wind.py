"""Wind speeds against the Weibull distribution, and turbines against their curves."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from sim.draws.streams import Purpose, Streams
from sim.draws.wind import turbine_output_kw, wind_speeds
from sim.study.calendar import Calendar, Timeline
from sim.study.weather import Wind

TURBINES = {"usual": {"kw": 15}, "own": {"kw": 100, "curve": [[4, 0], [10, 1], [20, 1]]}}


def speeds(days=3650, step_minutes=60, replication=0, **keys):
    timeline = Timeline(Calendar(start="2019-01-01", days=days, step_minutes=step_minutes))
    wind = Wind(mean_speed_m_s=6, turbines=TURBINES, **keys)
    return wind_speeds(wind, timeline, Streams(1, Purpose.VERDICT, replication))


def weibull(shape):
    return stats.weibull_min(shape, scale=6 / stats.weibull_min(shape).mean())


@pytest.mark.parametrize(("shape", "correlation"), [(2, 0), (1.3, 0), (3, 0.9)])
def test_speeds_are_weibull_with_the_given_mean_and_correlation(shape, correlation):
    found = speeds(shape=shape, correlation=correlation)
    independent = found[::60] if correlation else found  # 0.9 ** 60 is next to nothing
    assert stats.kstest(independent, weibull(shape).cdf).pvalue > 0.01
    assert np.corrcoef(found[:-1], found[1:])[0, 1] == pytest.approx(correlation, abs=0.01)


def test_wind_holds_for_an_hour_whatever_the_step_and_differs_between_replications():
    hourly = speeds(days=3)
    assert np.array_equal(speeds(days=3, step_minutes=15), np.repeat(hourly, 4))
    assert not np.isin(speeds(days=3, replication=1), hourly).any()


def test_a_turbine_follows_its_curve_and_stops_outside_it():
    output = turbine_output_kw(Wind(mean_speed_m_s=6, turbines=TURBINES), np.array([0, 3.9, 7, 10, 20, 20.1, 26]))
    assert output["own"] == pytest.approx([0, 0, 50, 100, 100, 0, 0])
    assert output["usual"][[0, 4, 6]] == pytest.approx([0, 15, 0])


def test_mean_output_is_the_integral_of_curve_and_density():
    output = turbine_output_kw(Wind(mean_speed_m_s=6, turbines=TURBINES), speeds())["own"]
    expected = integrate.quad(lambda v: 100 * min((v - 4) / 6, 1) * weibull(2).pdf(v), 4, 20, points=[10])[0]
    assert output.mean() == pytest.approx(expected, abs=3 * output.std() / math.sqrt(len(output)))
