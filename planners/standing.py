"""What stands at a site already, which the station planners keep and add to."""

from sim import Choices, Design, NoFeasiblePlan, Problem, Site


def added_to(site: Site, count: int = 0, kw: float = 0.0, waiting_spaces: int = 0) -> Design:
    """The site's own chargers and `count` new ones. `waiting_spaces` includes those that stand."""
    groups = [group.model_dump() for group in site.existing]
    alike = next((group for group in groups if group["kw"] == kw and group["serves"] is None), None)
    if alike:
        alike["count"] += count
    elif count:
        groups.append({"count": count, "kw": kw})
    spaces = max(waiting_spaces, site.existing_waiting_spaces)
    return Design.model_validate({"chargers": groups, "waiting_spaces": spaces})


def as_they_stand(problem: Problem) -> dict[str, Design]:
    """A design for each site that changes nothing."""
    return {name: added_to(site) for name, site in problem.study.sites.items()}


def room_for_new_chargers(name: str, site: Site, choices: Choices) -> int | None:
    """None if there is no limit. It stops if the chargers that must be built do not fit, or have no power to choose."""
    if site.room.chargers == 0:
        raise NoFeasiblePlan(f"drivers come to {name}, which has room for no charger")
    if not choices.charger_kw:
        cause = f"every power that it may choose is under the required.kw_each of {site.required.kw_each:g} at {name}"
        raise NoFeasiblePlan(cause, option="charger_kw")
    if site.room.chargers is None:
        return None
    room = max(0, site.room.chargers - added_to(site).charger_count)
    if room < choices.least_new_chargers:
        needs = f"required.chargers at {name} calls for {choices.least_new_chargers} new chargers"
        raise NoFeasiblePlan(f"{needs}, and room.chargers leaves room for {room}")
    return room


def short_of_required(name: str, required_kw: float, most_kw: float) -> NoFeasiblePlan:
    needs = f"required.kw_each at {name} calls for a supply of {required_kw:,.0f} kW"
    return NoFeasiblePlan(f"{needs}, and its limit on import leaves {most_kw:,.0f} kW")
