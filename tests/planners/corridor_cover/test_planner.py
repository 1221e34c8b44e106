"""`corridor-cover` against hand calculations and the simulation."""

import numpy as np
import pytest
from helpers import run_study, summary, write_study

import sim
from planners.corridor_cover import CorridorCover
from sim.campaign.proposal import accepted
from sim.draws.inputs import prepare

CARS = {"kind": "road", "charging_share": 1, "energy_kwh": 25}  # half an hour at 50 kW
TRUCKS = {"kind": "road", "charging_share": 1, "energy_kwh": 125, "vehicle_class": "truck"}
RUSH = [1] * 7 + [4] * 3 + [2] * 8 + [1] * 6  # 41 in all
FARM = {"area_m2": 2500, "efficiency": 0.2, "solar": {"latitude": 45, "longitude": 0, "kwh_per_kw_year": 1300}}
ONE_ROAD = {  # a load of 10 chargers
    "sites": {"a": {}},
    "paths": {"north": {"sites": ["a"], "per_day": {"car": 480}}},
    "demand": [CARS],
    "costs": {"charger": {"car": 1000, "truck": 3000}},
}


@pytest.fixture
def propose(tmp_path):
    """The optimal proposal for `ONE_ROAD`, with some of its keys changed."""

    def propose(changes=(), **options):
        study = sim.load_study(write_study(tmp_path, **ONE_ROAD | dict(changes)))
        return checked_proposal(study, gap=0, **options)

    return propose


def checked_proposal(study, **options):
    planner = CorridorCover(CorridorCover.Options(**options))
    proposal = planner.propose(sim.Problem(prepare(study), None, ()))
    accepted(study, proposal.plan)  # raises if the plan breaks a limit of the study
    return proposal


def plan_and_simulate(folder, study, days, **options):
    planners = [{"name": "corridor-cover", **options}]
    return run_study(folder, replications=1, days=days, planners=planners, **ONE_ROAD | study)


def counts(proposal):
    return {name: design.charger_count for name, design in proposal.plan.sites.items()}


def room_for(cars):
    return {"room": {"by_class": {"car": {"max": cars}}}}


@pytest.mark.parametrize(
    ("options", "chargers"),
    [  # Erlang B for a load of 10: 12 chargers lose 12.0%, 13 8.4%, 14 5.7%, 15 3.6%, 17 1.3%, 18 0.7%
        ({"min_coverage": 1}, 15),
        ({"min_coverage": 1, "max_loss": 0.01}, 18),
        ({"min_coverage": 0.9}, 13),
        ({"min_coverage": 0.99}, 18),
        ({"budget": 12_500}, 12),
        ({"budget": 1e6}, 15),
        ({"budget": 0}, 0),
        ({"min_coverage": 1, "capacity": "daily"}, 20),
        ({"min_coverage": 0.5, "capacity": "daily", "busy_hours": 24}, 5),
        # Erlang C: a mean wait of 20.5 minutes with 11 chargers, 6.7 with 12 and 2.9 with 13
        ({"min_coverage": 1, "max_wait_minutes": 5, "waiting_spaces": 200}, 13),
    ],
)
def test_one_site_gets_what_the_tables_say(propose, options, chargers):
    assert sum(counts(propose(**options)).values()) == chargers


@pytest.mark.parametrize(
    ("change", "chargers"),
    [
        ({"demand": [CARS | {"linger_minutes": 30}]}, 20),
        ({"demand": [CARS | {"linger_minutes": 30, "owners": "cooperative"}]}, 10),
        ({"demand": [CARS | {"max_kw": 25}]}, 20),
        ({"demand": [CARS | {"stay_minutes": 45}]}, 15),
        ({"demand": [CARS | {"battery_kwh": 50, "soc_arrival": 0.25, "curve": [[0.5, 1], [0.5, 0.5]]}]}, 15),
        ({"demand": [CARS, CARS | {"scale": 0.5}]}, 15),
        ({"sites": {"a": {"outages": {"mean_days_between": 2, "mean_repair_hours": 24}}}}, 15),
    ],
)
def test_what_holds_a_charger_is_counted(propose, change, chargers):
    proposal = propose(change, min_coverage=0.99, capacity="daily", busy_hours=24)
    assert counts(proposal) == {"a": chargers}


def test_other_load_and_losses_take_their_part_of_the_grid(propose):
    site = {"grid": {"import_kw": 400}, "load_kw": 100, "charger_efficiency": 0.9}
    assert counts(propose({"sites": {"a": site}})) == {"a": 5}


@pytest.mark.parametrize(("existing_kw", "budget"), [(0, 6500), (120, 5300)])
def test_a_connection_is_sized_and_paid_for(propose, existing_kw, budget):
    costs = {"charger": 1000, "connection_per_kw": 10, "waiting_space": 100}
    study = {"sites": {"a": {"grid": {"import_kw": 9000, "existing_kw": existing_kw}, "load_kw": 20}}, "costs": costs}
    proposal = propose(study, budget=budget, waiting_spaces=3)
    assert counts(proposal) == {"a": 4}
    assert proposal.plan.sites["a"].import_kw == 220
    assert proposal.predicted["capex"] == budget


def test_a_site_on_two_paths_counts_each_charger_once(propose):
    paths = {name: {"sites": ["a"], "per_day": {"car": 240}} for name in ("north", "south")}
    daily = propose({"paths": paths, "sites": {"a": room_for(10)}}, capacity="daily")
    assert daily.predicted["coverage"] == pytest.approx(0.5)
    assert counts(propose({"paths": paths}, min_coverage=1)) == {"a": 15}  # one pool, not two of 9


@pytest.mark.parametrize(
    ("existing", "new"),
    [({"count": 8, "kw": 50, "serves": "car"}, 12), ({"count": 8, "kw": 25}, 16), ({"count": 30, "kw": 50}, 0)],
)
def test_existing_chargers_are_kept_at_no_cost(propose, existing, new):
    study = {
        "sites": {"a": {"opening_cost": 5000}, "b": {"opening_cost": 9000, "existing": [existing]}},
        "paths": {"north": {"sites": ["a", "b"], "per_day": {"car": 480}}},
    }
    proposal = propose(study, min_coverage=1, capacity="daily")
    assert counts(proposal) == {"b": existing["count"] + new}
    assert proposal.predicted["capex"] == 1000 * new


def test_existing_chargers_count_only_as_far_as_the_grid_feeds_them(propose):
    site = {"grid": {"import_kw": 250}, "existing": [{"count": 10, "kw": 50}]}
    proposal = propose({"sites": {"a": site}}, capacity="daily")
    assert counts(proposal) == {"a": 10}
    assert proposal.predicted["coverage"] == pytest.approx(0.25)


def test_two_sites_share_one_farm(propose):
    study = {
        "farms": {"field": FARM},
        "sites": {name: {"farm": "field", "grid": {"import_kw": 0}} for name in "ab"},
        "paths": {name: {"sites": [name], "per_day": {"car": 60}} for name in "ab"},
        "calendar": {"start": "2019-01-01", "days": 365, "step_minutes": 60},
        "campaign": {"training_replications": 2},
    }
    designs = propose(study, capacity="daily", busy_hours=10).plan.sites.values()
    kwh_per_day = 500 * 1300 / 365
    kw_while_busy = kwh_per_day / 10
    assert sum(design.charger_count for design in designs) == kw_while_busy // 50
    assert sum(design.farm_kw for design in designs) == pytest.approx(500)


@pytest.mark.parametrize(
    ("site", "options", "option", "message"),
    [
        ({}, {"budget": 9000}, "budget", r"costs 15,000, and the budget is 9,000, which covers about 72\.7%"),
        (
            {"grid": {"import_kw": 450}},
            {},
            "min_coverage",
            r"72\.7% as the most.* north. The obstacle is [^,]*import_kw\)$",
        ),
        (room_for(9), {"budget": 1}, "min_coverage", r"obstacle is the sites' room for chargers \([^)]*\)$"),
        (room_for(9) | {"grid": {"import_kw": 450}}, {}, "min_coverage", r"import_kw\) together with the sites' room"),
        (
            {"grid": {"import_kw": 800}, "room": {"by_class": {"car": {"min": 17}}}},
            {},
            "min_coverage",
            r"import_kw\), or else the sites' least numbers",
        ),
        ({"farm": "field", "grid": {"import_kw": 0}}, {}, "min_coverage", r"obstacle is the sites' power"),
    ],
)
def test_with_no_feasible_plan_the_obstacle_is_named(propose, site, options, option, message):
    with pytest.raises(sim.NoFeasiblePlan, match=message) as caught:
        propose({"sites": {"a": site}, "farms": {"field": FARM}}, min_coverage=1, **options)
    assert caught.value.option == option


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ({"demand": [CARS, {"kind": "poisson", "per_hour": 1, "energy_kwh": 5}]}, {}, "demand.1 is of kind poisson"),
        ({"costs": None}, {}, "needs the study's `costs`"),
        ({"costs": {}}, {}, "costs nothing"),
        ({"demand": [CARS | {"charging_share": 0}]}, {}, "no vehicle needs a charge"),
        ({}, {"charger_kw": {"cars": 50}}, "no demand has the class 'cars'"),
        ({}, {"charger_kw": {"car": 11}}, "at 11 kW only 0% of the class 'car' are charged"),
        ({"sites": {"a": {"room": {"by_class": {"cars": {"max": 2}}}}}}, {}, "names the class 'cars'"),
        (
            {"sites": {"a": room_for(1) | {"existing": [{"count": 2, "kw": 50, "serves": "car"}]}}},
            {},
            "more than its `room`",
        ),
    ],
)
def test_a_study_that_it_cannot_plan_is_refused(propose, study, options, message):
    with pytest.raises(sim.NoFeasiblePlan, match=message):
        propose(study, **options)


def test_the_peak_loss_holds_where_another_path_crowds_a_site(tmp_path):
    """The model would give site a to the short path alone, but the long path's drivers stop there first."""
    study = {
        "sites": {"a": {}, "b": {"existing": [{"count": 12, "kw": 50}]}},
        "paths": {
            "short": {"sites": ["a"], "per_day": {"car": 82}},
            "long": {"sites": ["a", "b"], "per_day": {"car": 123}},
        },
        "demand": [CARS | {"profile": RUSH}],
    }
    run = plan_and_simulate(tmp_path, study, 60, min_coverage=1)
    assert run.plan("corridor-cover").sites["a"].charger_count in (15, 16)  # 15 hold 5% for both paths' load of 10
    sessions = run.table("sessions")
    peak = sessions[(sessions.path == "short") & sessions.arrival.dt.hour.between(7, 9)]
    assert 0.005 < (peak.outcome == "blocked").mean() < 0.05


def test_a_least_coverage_holds_in_the_forecast_where_the_first_count_was_too_high(propose):
    study = {
        "sites": {"a": {}, "b": {"existing": [{"count": 20, "kw": 50}]}},
        "paths": {
            "short": {"sites": ["a"], "per_day": {"car": 192}},
            "long": {"sites": ["a", "b"], "per_day": {"car": 288}},
        },
    }
    proposal = propose(study, min_coverage=0.9)
    # Site a meets a load of 10, and the short path has 40% of the trips. With 9 chargers it would lose 27.3%.
    erlang_b = {10: 0.2146, 11: 0.1632, 12: 0.1197}
    lost = erlang_b[counts(proposal)["a"]]
    assert proposal.predicted["coverage"] == pytest.approx(1 - 0.4 * lost, abs=1e-3)
    assert proposal.details["attempts"] > 1


def test_a_coverage_that_only_the_forecast_reaches_is_not_refused(propose):
    """One truck charger serves half of the trucks, which caps the count for the cars too."""
    study = {
        "sites": {"a": {"existing": [{"count": 30, "kw": 50, "serves": "car"}], "room": {"chargers": 31}}},
        "paths": {"north": {"sites": ["a"], "per_day": {"car": 480, "truck": 48}}},
        "demand": [CARS, TRUCKS],
    }
    proposal = propose(study, min_coverage=0.9)
    assert proposal.details["counted_coverage"] < 0.6
    assert proposal.predicted["coverage"] == pytest.approx((480 + 24) / 528, abs=1e-4)


def test_a_path_with_no_room_for_one_class_is_named(propose):
    study = {
        "sites": {"a": {"room": {"by_class": {"truck": {"max": 0}}}}},
        "paths": {"north": {"sites": ["a"], "per_day": {"car": 100, "truck": 10}}},
        "demand": [CARS, TRUCKS],
    }
    assert "Nothing is planned for 1 of the paths (north)" in propose(study).notes[1]


def test_the_peak_wait_holds_at_a_first_site_that_everyone_tries(tmp_path):
    study = {
        "sites": {"a": {"existing": [{"count": 4, "kw": 50}], "room": {"chargers": 4}}, "b": {}},
        "paths": {"north": {"sites": ["a", "b"], "per_day": {"car": 205}}},
        "demand": [CARS | {"profile": RUSH}],
    }
    sessions = plan_and_simulate(tmp_path, study, 40, min_coverage=1, max_wait_minutes=10).table("sessions")
    peak = sessions[sessions.arrival.dt.hour.between(8, 9)]
    assert peak.groupby("site", observed=True).wait_minutes.mean().between(0.5, 10).all()
    served = sessions.owner[sessions.outcome == "served"]
    assert peak.owner[peak.site == "a"].isin(served).mean() > 0.95


@pytest.mark.parametrize("options", [{}, {"waiting_spaces": 2}], ids=["no queue", "queue"])
def test_the_prediction_holds_on_crossing_paths_with_a_farm(tmp_path, options):
    energy = {"distribution": "lognormal", "mean": 25, "sd": 10}
    study = {
        "farms": {"field": FARM},
        "sites": {
            "a": room_for(4),
            "b": room_for(3),
            "c": room_for(3),
            "d": {"farm": "field", "grid": {"import_kw": 0}},
        },
        "paths": {
            "north": {"sites": ["a", "b", "c"], "per_day": {"car": 250, "truck": 30}},
            "south": {"sites": ["c", "b"], "per_day": {"car": 150, "truck": 30}},
            "east": {"sites": ["b", "d"], "per_day": {"car": 200}},
        },
        "demand": [CARS | {"profile": RUSH, "energy_kwh": energy}, TRUCKS],
    }
    rows = summary(plan_and_simulate(tmp_path, study, 40, **options)).filter(like="coverage", axis=0)
    assert len(rows) == 6
    assert 0.4 < rows["mean"]["coverage"] < 0.9
    assert np.abs(rows["mean"] - rows["predicted"]).max() < 0.03


def test_busy_and_quiet_days_lower_the_prediction_as_the_gamma_factor_says(propose):
    factors = np.random.default_rng(1).gamma(4, 0.25, 200_000)
    lost = np.ones_like(factors)
    loads = 10 * factors
    for chargers in range(1, 13):  # Erlang B, by its recursion
        lost = loads * lost / (chargers + loads * lost)
    proposal = propose({"demand": [CARS | {"day_variation": 0.5}]}, budget=12_000)
    assert proposal.predicted["coverage"] == pytest.approx(1 - np.average(lost, weights=factors), abs=0.005)


def test_paris_saclay_adds_up_to_the_paper_and_is_solved_to_the_optimum():
    study = sim.load_study("paris-saclay")
    cars_per_day = sum(path.per_day["car"] for path in study.paths.values())
    trucks_per_day = sum(path.per_day["truck"] for path in study.paths.values())
    assert (len(study.paths), len(study.sites)) == (9, 31)
    charges_per_hour = np.array([cars_per_day, trucks_per_day]) * 0.05 / 12
    assert charges_per_hour == pytest.approx([1985, 218])  # Table 7
    assert sum(site.grid.import_kw for site in study.sites.values()) == 255 * 50 + 72 * 250
    proposal = checked_proposal(study, **study.planners[0].options)
    assert proposal.gap == proposal.details["second_objective_gap"] == 0
