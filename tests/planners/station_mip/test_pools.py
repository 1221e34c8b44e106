"""Targets for the whole study, at two sites whose drivers all come at once for an hour's charge."""

from functools import partial

import pytest
from helpers import run_study, summary
from station_studies import failure_of, station_mip


def two_sites(folder, target, room=2, spaces=0, **keys):
    """`small` has four drivers and little room. `large` has sixteen."""
    demand = []
    for site, drivers in (("small", 4), ("large", 16)):
        (folder / f"{site}.csv").write_text("arrival,energy_kwh\n" + "2019-01-07 10:00,60\n" * drivers)
        demand.append({"kind": "replay", "file": f"{site}.csv", "site": site})
    sites = {"small": {"room": {"chargers": room}}, "large": {}}
    keys = {"planners": [station_mip(charger_kw=60, min_waiting_spaces=spaces)], "costs": {"charger": 1000}} | keys
    for site in sites.values():
        site["room"] = site.get("room", {}) | {"waiting_spaces": spaces}
    return run_study(folder, sites=sites, demand=demand, targets=target, **keys)


@pytest.mark.parametrize(("target", "room", "spaces", "count"), [
    ({"loss_rate": {"max": 0.16}}, 2, 0, 17),  # three of twenty may be lost, although `small` loses half
    ({"loss_rate": {"max": 0.16, "site": "each"}}, 4, 0, 4 + 14),
    ({"served": {"min": 18}}, 2, 0, 18),
    ({"p95_wait_minutes": {"max": 30}}, 3, 16, 19),  # one of twenty may wait
])  # fmt: skip
def test_it_builds_the_fewest_chargers_that_meet_the_target(tmp_path, target, room, spaces, count):
    run = two_sites(tmp_path, target, room, spaces)
    assert run.table("plans", plan="station-mip")["chargers"].sum() == count
    (metric,) = target
    reached = summary(run, "station-mip").loc[metric, "mean"]
    assert target[metric].get("min", 0) <= reached <= target[metric].get("max", 20)


def test_a_target_out_of_reach_gives_the_closest_plan(tmp_path):
    failure = failure_of(partial(two_sites, tmp_path, {"loss_rate": {"max": 0.05}}, plans={"p": {}}), charger_kw=60)
    assert "the sites together miss the target on loss_rate: the closest gives 0.1" in str(failure)
    assert [design.charger_count for design in failure.nearest.sites.values()] == [2, 16]
