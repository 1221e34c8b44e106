from erlang_planner import ErlangB

import sim


def test_it_is_a_sound_planner():
    verdict = sim.check_planner(ErlangB, "station", {"calendar.days": 7})
    assert verdict["served"].mean > 0.5 * verdict["arrivals"].mean
