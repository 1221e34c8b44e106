"""feeder-mip against the paper's model, which shares no code with it."""

import numpy as np
import pytest

import sim
from planners.feeder_mip import solve
from validation.feeder.fleets import SUN, keys, problem_of, propose, random_keys
from validation.feeder.paper_model import Paper
from validation.feeder.plain_mip import plain_optimum


def count(proposal, site=None):
    """The chargers at one site, or at all."""
    return sum(design.charger_count for name, design in proposal.plan.sites.items() if site in (None, name))


# Seeds 0 to 11 are each pairing of owners, charging and objective. In the last, the connections allow no schedule.
@pytest.mark.parametrize("seed", range(12))
def test_a_few_cars_get_the_optimum_of_the_plain_formulation(seed, monkeypatch):
    problem = problem_of(random_keys(seed))
    paper = Paper(problem)
    optimum = plain_optimum(paper)
    if optimum is None:
        with pytest.raises(sim.NoFeasiblePlan, match=r"no schedule exists.*grid\.import_kw"):
            propose(problem)
        return
    proposal = propose(problem)
    assert paper.faults(proposal.plan) == []
    # The planner takes the mean of the two days' sun, which differ a little.
    assert paper.objective(proposal.plan) == pytest.approx(optimum, rel=1e-4)
    assert proposal.details["objective"] == pytest.approx(optimum, rel=1e-4)
    assert proposal.gap < 1e-6

    monkeypatch.setattr(solve, "_EXACT_SIZE", 0)  # what a large fleet gets
    proposal = propose(problem)
    assert paper.faults(proposal.plan) == []
    assert proposal.details["bound"] <= optimum * (1 + 1e-4) <= proposal.details["objective"] * (1 + 2e-4)


@pytest.fixture(scope="module")
def cigre():
    problem = problem_of(sim.load_study("cigre-feeder"))
    return Paper(problem), propose(problem)


def test_the_papers_case_is_solved_within_two_percent(cigre):
    paper, proposal = cigre
    assert paper.faults(proposal.plan) == []
    assert 1 - proposal.details["bound"] / paper.objective(proposal.plan) == pytest.approx(proposal.gap, abs=1e-8)
    assert proposal.gap <= 0.02
    assert 0 < proposal.details["voltage_error_pu"] < 0.002


def test_the_checker_notices_each_kind_of_fault(cigre):
    paper, proposal = cigre
    plan = proposal.plan
    bookings = plan.schedule.bookings

    def faults(**changes):
        return paper.faults(plan.model_copy(update={"schedule": plan.schedule.model_copy(update=changes)}))

    def with_one(place, change):
        """The faults after a change to the first booking at this place."""
        first = next(number for number, booking in enumerate(bookings) if booking.place == place)
        changed = list(bookings)
        changed[first] = bookings[first].model_copy(update=change(bookings[first]))
        return faults(bookings=tuple(changed))

    assert faults(soc_start=(0.1,) * 800) == ["state of charge (1a)"]
    assert "cycle (23)" in faults(bookings=bookings[1:])
    assert "on-off (2)" in with_one("home", lambda b: {"kw": (1.0, *b.kw[1:])})
    assert "parked (6)" in with_one("work", lambda b: {"kw": (*b.kw, 0.0)})
    assert "forgetful (27)" in with_one("work", lambda b: {"kw": b.kw[:-1]})
    assert "night (27), (28)" in with_one("home", lambda b: {"kw": b.kw[:-1]})
    assert "chargers (8)" in paper.faults(plan.model_copy(update={"sites": plan.sites | {"home-3": sim.Design()}}))
    assert not any(np.all(holds) for holds in paper.grid_checks(np.full((8, 120), 900.0)).values())


def street(charging, max_a=400, kva=400, limit_kva=400, min_voltage_pu=0.8):
    """Twelve cars that all want the same four cheap hours, at two sites on one node at the end of a cable."""
    cable = {"from_node": "low", "to_node": "end", "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.04, "max_a": max_a}
    network = {
        "nodes": {"high": {"kv": 20}, "low": {"kv": 0.4}, "end": {"kv": 0.4, "load_kw": 8, "limit_kva": limit_kva}},
        "transformers": {"t": {"from_node": "high", "to_node": "low", "kva": kva, "vk_percent": 4, "vkr_percent": 1}},
        "lines": {"cable": cable},
        "sources": {"high": 1},
        "min_voltage_pu": min_voltage_pu,
    }
    tariff = {"buy": [{"price": 0.3}, {"start": "01:00", "end": "05:00", "price": 0.1}]}
    factors = {"home": 1, "flats": 0.8, "work": 1}
    sites = {name: {"node": "end", "tariff": tariff, "power_factor": factor} for name, factor in factors.items()}
    fleet = {"cars": 12, "homes": {"home": 1, "flats": 1}}
    planner = {"charger_kw": 4, "charging": charging, "energy_cost": True, "gap": 1e-5}  # only the optimum must bind
    return problem_of(keys(2, fleet, planner, sites=sites, network=network))


@pytest.mark.parametrize("charging", ["on-off", "modulated"])
@pytest.mark.parametrize(
    ("limit", "tighter", "fault"),
    [
        ({"max_a": 55}, {"max_a": 49}, "lines and transformers (14e), (14f)"),
        ({"kva": 38}, {"kva": 34}, "lines and transformers (14e), (14f)"),
        ({"limit_kva": 38}, {"limit_kva": 34}, "nodes (15)"),
        ({"min_voltage_pu": 0.975}, {"min_voltage_pu": 0.978}, "voltage (14d)"),
    ],
)
def test_a_limit_that_binds_is_used_and_holds_under_the_ac_flow(charging, limit, tighter, fault):
    problem = street(charging, **limit)
    plan = propose(problem).plan
    assert Paper(problem).faults(plan) == []
    assert Paper(street(charging, **tighter)).faults(plan) == [fault]


def test_cooperative_owners_share_a_charger_by_day_only():
    # Each car needs 2 of the 7 hours at work, and has a battery too small to skip a day.
    fleet = {"cars": 3, "daily_kwh": 4, "battery_kwh": 6}
    no_home = {"home": {"room": {"chargers": 0}}, "work": {}}
    no_work = {"home": {}, "work": {"room": {"chargers": 0}}}
    for owners, sites, expected in (
        ("forgetful", no_home, 3),
        ("cooperative", no_home, 1),
        ("cooperative", no_work, 3),
    ):
        assert count(propose(problem_of(keys(fleet=fleet | {"owners": owners}, sites=sites)))) == expected


def test_existing_chargers_and_opening_costs_steer_the_plan():
    fleet = {"cars": 4, "daily_kwh": 7}  # one stay in two days is enough, at either place
    sites = {"home": {"opening_cost": 100}, "work": {}}
    proposal = propose(problem_of(keys(fleet=fleet, sites=sites)))
    assert count(proposal, "home") == 0
    assert count(proposal, "work") == 2
    assert proposal.details["investment"] == 20

    sites["home"]["existing"] = [{"count": 1, "kw": 2}]
    proposal = propose(problem_of(keys(fleet=fleet, sites=sites)))
    assert count(proposal) == 2
    assert proposal.details["investment"] == 10


def test_the_least_number_for_a_class_is_built():
    sites = {name: {"room": {"by_class": {"car": {"min": 3}}}} for name in ("home", "work")}
    proposal = propose(problem_of(keys(fleet={"cars": 2, "daily_kwh": 7}, sites=sites)))
    assert [(g.count, g.serves) for design in proposal.plan.sites.values() for g in design.chargers] == [(3, "car")]


def test_a_limit_broken_with_no_evs_is_named_and_not_made_worse():
    evening = [0.2] * 18 + [1.5] * 3 + [0.2] * 3
    network = {"nodes": {"bus": {"kv": 0.4, "load_kw": 10, "limit_kva": 10}}, "sources": {"bus": 1}}
    sites = {"home": {"node": "bus"}, "work": {"node": "bus", "room": {"chargers": 0}}}
    problem = problem_of(keys(sites=sites, network=network | {"load_profile": evening}))
    proposal = propose(problem)
    assert "Broken even with no EVs: the rating of node bus" in proposal.notes[0]
    by_hour = Paper(problem).import_kw(proposal.plan).sum(axis=0).reshape(2, 24).sum(axis=0)
    assert by_hour[18:21].sum() == 0
    assert by_hour.sum() == pytest.approx(3 * 2 * 16)


COLLAPSED = {
    "nodes": {"a": {"kv": 0.4}, "b": {"kv": 0.4, "load_kw": 500}},
    "lines": {"ab": {"from_node": "a", "to_node": "b", "r_ohm_per_km": 1, "x_ohm_per_km": 0, "max_a": 100}},
    "sources": {"a": 1},
    "solar": SUN,
}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"demand": [{"kind": "poisson", "site": "home", "per_hour": 1, "energy_kwh": 5}]}, "no demand of kind"),
        ({"fleet": {"daily_kwh": 100}}, "50.0 kWh a trip, and may use 48.0"),
        ({"fleet": {"daily_kwh": 50}}, "parked for 22 h at 2 kW"),
        ({"fleet": {"workdays": ["sun"]}}, "none of the fleet's `workdays`"),
        ({"planner": {"charger_kw": 50, "charging": "on-off"}, "fleet": {"battery_kwh": 30}}, "modulated charging"),
        ({"planner": {"k": 1}}, "no site is at a node"),
        ({"planner": {"energy_cost": True}}, "needs `costs`, and a tariff"),
        ({"sites": {"home": {"room": {"chargers": 1}}, "work": {"room": {"chargers": 0}}}}, "`room` for chargers"),
        ({"sites": {"home": {"existing": [{"count": 1, "kw": 22}]}, "work": {}}}, "home has others already"),
        (
            {"sites": {"home": {"node": "b"}, "work": {"node": "b"}}, "network": COLLAPSED},
            "no solution even with no EVs",
        ),
    ],
)
def test_what_it_cannot_plan_is_refused_with_the_cause(changes, words):
    with pytest.raises(sim.NoFeasiblePlan, match=words):
        propose(problem_of(keys(**changes)))
