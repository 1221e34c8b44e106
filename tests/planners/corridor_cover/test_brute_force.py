"""The planner against a search of every plan of small random networks."""

import pytest

from validation.corridor_brute_force import compare


@pytest.mark.parametrize("capacity", ["daily", "queueing"])
@pytest.mark.parametrize("seed", range(6))
def test_the_planner_equals_brute_force(tmp_path, seed, capacity):
    for best, planned in compare(tmp_path, seed, capacity):
        assert (best is None) == (planned is None)
        if best is not None:
            assert planned.cost == best.cost
            assert planned.coverage == pytest.approx(best.coverage, abs=2e-4)
