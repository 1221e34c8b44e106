"""The limits that every plan must respect, whoever made it."""

from collections.abc import Iterator

from sim.study.equipment import connection_kw, pv_kw
from sim.study.errors import KeyPath, suggest
from sim.study.plan import Design, Plan, Schedule
from sim.study.site import Site, or_unlimited
from sim.study.stages import last_stage, staged, stages
from sim.study.study import Study

Breach = tuple[KeyPath, str]
_ROUNDING = 1e-6  # assumed; what a solver's answer may be over a limit by


def breaches(study: Study, plan: Plan) -> Iterator[Breach]:
    """Each broken limit, with the keys that lead to it from the plan's sites."""
    for name, design in plan.sites.items():
        if name not in study.sites:
            yield (name,), f"unknown site{suggest(name, study.sites)}"
            return
        found: set[str] = set()  # what carries over into a later stage is not told again
        for year, standing in stages(design).items():
            stage: KeyPath = ("from_year", str(year)) if year > 1 else ()
            for keys, cause in _of_one_stage(study, study.sites[name], standing):
                if cause not in found:
                    found.add(cause)
                    yield (name, *stage, *keys), cause
        for year, cause in _out_of_time(study, study.sites[name], design):
            yield (name, "from_year", str(year)), cause
    yield from _overdrawn_farms(study, plan)
    if plan.schedule:
        for cause in _schedule_faults(study, plan.schedule):
            yield ("schedule",), cause


def _of_one_stage(study: Study, site: Site, design: Design) -> Iterator[Breach]:
    classes = {block.vehicle_class for block in study.demand}
    for index, group in enumerate(design.chargers):
        if group.serves is not None and group.serves not in classes:
            yield ("chargers", index, "serves"), f"no demand has this class{suggest(group.serves, classes)}"
    for check in (_missing_resources, _over_site_limits, _outside_class_limits):
        for key, cause in check(site, design):
            yield (key,), cause


def _out_of_time(study: Study, site: Site, design: Design) -> Iterator[tuple[int, str]]:
    """Stages that come after the project's end, or before their connection could."""
    lead_time_years = site.grid.lead_time_years
    for year in design.from_year:
        if year > study.years:
            yield year, f"this is after the project's last year, {study.years}, which `costs.years` sets"
        elif year <= lead_time_years:
            ready_kw = max(connection_kw(site, design), site.grid.existing_kw or 0)
            needed_kw = connection_kw(site, design.in_year(year))
            if needed_kw > ready_kw + _ROUNDING:
                cause = f"its connection of {needed_kw:,.6g} kW cannot be ready before year {lead_time_years + 1}"
                advice = "open it later, or give the chargers of year 1 that import_kw"
                yield year, f"{cause}, by the site's grid.lead_time_years; {advice}"


def _missing_resources(site: Site, design: Design) -> Iterator[tuple[str, str]]:
    if pv_kw(site, design) and site.solar is None:
        key = "pv_kw" if design.pv_kw else "pv_m2"
        yield key, "PV needs `solar` at the site"
    if design.farm_kw and site.farm is None:
        yield "farm_kw", "no farm feeds this site"
    types = site.wind.turbines if site.wind else {}
    for name in design.turbines:
        if name not in types:
            yield "turbines", f"the site's `wind` has no type {name!r}{suggest(name, types)}"


def _over_site_limits(site: Site, design: Design) -> Iterator[tuple[str, str]]:
    room = site.room
    for key, value, limit, limit_key in (
        ("chargers", design.charger_count, room.chargers, "room.chargers"),
        ("waiting_spaces", design.waiting_spaces, room.waiting_spaces, "room.waiting_spaces"),
        ("pv_kw", pv_kw(site, design), room.pv_kw, "room.pv_kw"),
        ("turbines", sum(design.turbines.values()), room.turbines, "room.turbines"),
        ("battery_kwh", design.battery_kwh, room.battery_kwh, "room.battery_kwh"),
        ("import_kw", design.import_kw or 0, site.grid.import_kw, "grid.import_kw"),
        ("export_kw", design.export_kw or 0, site.grid.export_kw, "grid.export_kw"),
    ):
        if limit is not None and value > limit + _ROUNDING:
            yield key, f"{value:g} is over the site's {limit_key} of {limit:g}"


def _outside_class_limits(site: Site, design: Design) -> Iterator[tuple[str, str]]:
    """A class's minimum holds only where the design has chargers, and they are not just those that stand."""
    only_keeps_existing = sorted(design.chargers, key=repr) == sorted(site.existing, key=repr)
    minimum_holds = design.charger_count > 0 and not only_keeps_existing
    for vehicle_class, allowed in site.room.by_class.items():
        count = sum(group.count for group in design.chargers if group.serves == vehicle_class)
        if count > or_unlimited(allowed.max):
            yield "chargers", f"{count} for {vehicle_class} is over the site's room.by_class max of {allowed.max}"
        if minimum_holds and count < allowed.min:
            yield "chargers", f"{count} for {vehicle_class} is under the site's room.by_class min of {allowed.min}"


def _overdrawn_farms(study: Study, plan: Plan) -> Iterator[Breach]:
    for farm_name, farm in study.farms.items():
        fed = _fed_by(farm_name, study, plan.sites)
        total_kw = _stated_shares_kw(fed)
        if total_kw > farm.kw * (1 + _ROUNDING):
            first_site = next(iter(fed))
            yield (first_site, "farm_kw"), f"shares add up to {total_kw:g} kW of a farm of {farm.kw:g} kW"


def _fed_by(farm_name: str, study: Study, designs: dict[str, Design]) -> dict[str, Design]:
    return {name: design for name, design in designs.items() if study.sites[name].farm == farm_name}


def _stated_shares_kw(designs: dict[str, Design]) -> float:
    return sum(design.farm_kw or 0 for design in designs.values())


def _schedule_faults(study: Study, schedule: Schedule) -> Iterator[str]:
    cars = max(map(study.fleet.size_in, range(1, study.years + 1))) if study.fleet else 0
    if len(schedule.soc_start) != cars:
        yield f"it has {len(schedule.soc_start)} cars and the study's fleet has {cars}"
    seen = set()
    for booking in schedule.bookings:
        stay = booking.car, booking.day, booking.place
        label = f"the booking of car {booking.car} on day {booking.day} at {booking.place}"
        if booking.car >= cars or booking.day >= schedule.days:
            yield f"{label} is outside the fleet or the schedule"
        elif stay in seen:
            yield f"{label} is made twice"
        elif len(booking.kw) * schedule.step_minutes != booking.unplug_minute - booking.plug_minute:
            yield f"{label} needs one power for each step between plugging and unplugging"
        seen.add(stay)


def complete(study: Study, plan: Plan) -> Plan:
    """The plan with a design for every site, PV in kW, and each farm shared out."""
    designs = {}
    for name, site in study.sites.items():
        standing = stages(plan.sites.get(name, Design()))
        designs[name] = staged({year: _with_pv_in_kw(site, design) for year, design in standing.items()})
    for farm_name, farm in study.farms.items():
        for name, share_kw in _unstated_shares_kw(farm.kw, _fed_by(farm_name, study, designs)).items():
            designs[name] = designs[name].model_copy(update={"farm_kw": share_kw})
    return plan.model_copy(update={"sites": designs})


def _with_pv_in_kw(site: Site, design: Design) -> Design:
    return design.model_copy(update={"pv_kw": pv_kw(site, design), "pv_m2": 0.0})


def _unstated_shares_kw(farm_kw: float, fed: dict[str, Design]) -> dict[str, float]:
    """Sites that state no share of their farm split what the others leave, in proportion to their final power."""
    left_kw = max(0.0, farm_kw - _stated_shares_kw(fed))
    charger_kw = {name: last_stage(design).total_charger_kw for name, design in fed.items() if design.farm_kw is None}
    total_charger_kw = sum(charger_kw.values())
    if not total_charger_kw:
        return dict.fromkeys(charger_kw, 0.0)
    return {name: left_kw * kw / total_charger_kw for name, kw in charger_kw.items()}
