"""A study with its files read and laid out on the calendar. It is all that a worker needs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.draws.arrivals import Kind, Route, Source, kinds_of
from sim.draws.commutes import Commuters, settle_fleet
from sim.draws.prices import Prices, lay_out_prices
from sim.draws.streams import Purpose, Streams
from sim.draws.sun import Sun, prepare_sun
from sim.readers.reading import Reading
from sim.study.calendar import Timeline
from sim.study.demand import Poisson, Replay, Road
from sim.study.files import ProfileFile
from sim.study.fleet import Fleet
from sim.study.limits import MAX_ARRIVALS
from sim.study.study import Study, input_error
from sim.study.values import Profile, week_of
from sim.study.weather import Solar


@dataclass
class Inputs:
    study: Study
    timeline: Timeline
    behaviours: list[str]
    readings: list[Reading] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    kinds: list[Kind] = field(default_factory=list)
    commuters: Commuters | None = None
    prices: dict[str, Prices] = field(default_factory=dict)
    load_kw: dict[str, np.ndarray] = field(default_factory=dict)
    node_load_factor: dict[str, np.ndarray] = field(default_factory=dict)
    suns: dict[str, Sun] = field(default_factory=dict)  # by the repr of their description
    usual_kw: dict[str, np.ndarray] = field(default_factory=dict)  # demand forecasts, filled on first use

    @property
    def arrivals_per_replication(self) -> float:
        stays = self.study.fleet.size * 2 * self.study.calendar.days if self.study.fleet else 0
        return stays + sum(source.expected_arrivals(self.timeline) for source in self.sources)

    @property
    def has_new_drivers(self) -> bool:
        """Whether each replication brings other drivers, and so new evidence on a rate."""
        return any(not isinstance(block, Replay) or block.scale != 1 for block in self.study.demand)


def prepare(study: Study) -> Inputs:
    """Read every file of the study once, and refuse what is wrong before any work starts."""
    behaviours = list(dict.fromkeys(name for block in study.demand for name in block.owners))
    inputs = Inputs(study, Timeline(study.calendar), behaviours)
    _prepare_demand(inputs)
    shared: dict[str, Any] = {}

    def once(description: object, make: Callable[..., Any], *arguments: Any) -> Any:
        """Sites that are described alike share their arrays."""
        if repr(description) not in shared:
            shared[repr(description)] = make(*arguments)
        return shared[repr(description)]

    for name, site in study.sites.items():
        inputs.prices[name] = once(site.tariff, lay_out_prices, study, name, inputs.timeline, inputs.readings)
        inputs.load_kw[name] = once(site.load_kw, _series, inputs, site.load_kw)
    for name, node in study.network.nodes.items() if study.network else ():
        profile = study.network.load_profile if study.network and node.load_profile is None else node.load_profile
        inputs.node_load_factor[name] = once(profile, _series, inputs, profile)
    for place in (*study.sites.values(), *study.farms.values(), study.network):
        _prepare_sun(inputs, getattr(place, "solar", None))
    return inputs


def _prepare_sun(inputs: Inputs, solar: Solar | None) -> None:
    if solar is not None and repr(solar) not in inputs.suns:
        inputs.suns[repr(solar)], reading = prepare_sun(solar, inputs.timeline)
        inputs.readings.append(reading)


def _series(inputs: Inputs, profile: Profile) -> np.ndarray:
    if not isinstance(profile, ProfileFile):
        return week_of(profile)[inputs.timeline.hour_of_week]
    from sim.readers.series.profiles import series_on

    values, reading = series_on(profile, inputs.timeline)
    inputs.readings.append(reading)
    return values


def _week(inputs: Inputs, profile: Profile) -> np.ndarray:
    if not isinstance(profile, ProfileFile):
        return week_of(profile)
    from sim.readers.series.profiles import weekly_counts

    values, reading = weekly_counts(profile, inputs.study.calendar.timezone)
    inputs.readings.append(reading)
    return values


def _prepare_demand(inputs: Inputs) -> None:
    study = inputs.study
    for number, block in enumerate(study.demand):
        if not isinstance(block, Fleet):
            inputs.sources += _sources(inputs, number, block)
            inputs.kinds += kinds_of(block)
    if inputs.arrivals_per_replication > MAX_ARRIVALS:
        cause = f"about {inputs.arrivals_per_replication:,.0f} arrivals in a replication is over the limit"
        raise input_error(study, ("demand",), f"{cause} of {MAX_ARRIVALS:,}; use fewer days and more replications")
    if study.fleet:
        inputs.commuters = settle_fleet(study.fleet, Streams(study.campaign.seed, Purpose.FIXED))


def _sources(inputs: Inputs, number: int, block: Poisson | Replay | Road) -> list[Source]:
    first_kind = len(inputs.kinds)
    if isinstance(block, Road):
        shape = _week(inputs, block.profile)
        if not shape.any():
            raise input_error(inputs.study, ("demand", number, "profile"), "needs at least one value above 0")
        per_vehicle = shape * 7 / shape.sum() * block.charging_share * block.scale
        return [
            Source(block, number, Route(name, path.sites, path.legs_minutes), first_kind, per_vehicle * flow)
            for name, path in inputs.study.paths.items()
            if (flow := path.per_day.get(block.vehicle_class))
        ]
    route = Route("", (inputs.study.site_of(block),))
    if isinstance(block, Poisson):
        return [Source(block, number, route, first_kind, _week(inputs, block.per_hour) * block.scale)]
    from sim.readers.sessions.log import sessions_on

    log, reading = sessions_on(block, inputs.timeline)
    inputs.readings.append(reading)
    for key in ("battery_kwh", "soc_arrival"):
        lacking = int(log[key].isna().sum())
        if lacking and any(vehicle.curve and getattr(vehicle, key) is None for vehicle in block.mix()):
            reading.warnings.append(f"{lacking:,} sessions have no {key}, so they charge without the curve")
    return [Source(block, number, route, first_kind, log=log)]
