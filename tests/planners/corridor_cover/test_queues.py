"""The queueing formulas, against Markov chains written out in full."""

import itertools

import numpy as np
import pytest

from planners.corridor_cover.queues import erlang_b, overflow, with_spaces


def chain(chargers, spaces, load):
    """Share turned away and mean queue of M/M/c/K."""
    cars = np.arange(1, chargers + spaces + 1)
    step_up = load / np.minimum(cars, chargers)  # how much likelier each state is than the one below
    logs = np.cumsum([0, *np.log(step_up)])
    states = np.exp(logs - logs.max())
    states /= states.sum()
    return states[-1], states[chargers:] @ np.arange(spaces + 1)


def test_loss_and_queue_match_the_chain_from_light_load_to_deep_overload():
    for chargers, spaces, load in itertools.product((1, 6, 300), (0, 1, 7, 900), (0.01, 1, 6, 290, 5000)):
        ours = with_spaces(erlang_b(chargers, load), load / chargers, spaces)
        tolerance = 5e-3 if load == chargers else 1e-5  # the formula steps aside from a utilisation of exactly 1
        assert ours == pytest.approx(chain(chargers, spaces, load), rel=tolerance, abs=1e-9)


@pytest.mark.parametrize("load", [0.3, 4, 25, 60, 2000])
def test_overflow_from_site_to_site_loses_what_one_pool_would(load):
    left = np.array([float(load)])
    peakedness = np.ones(1)
    for chargers in (3, 1, 12, 9):
        lost, peakedness = overflow(chargers, left, peakedness)
        left = left * lost
    assert left[0] / load == pytest.approx(chain(25, 0, load)[0], abs=1e-5)
