"""A study with its files read and laid out on the calendar. It is all that a worker needs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from sim.draws.arrivals import Source, VehicleKind
from sim.draws.commutes import Commuters
from sim.draws.demand import DEMAND_KINDS
from sim.draws.demand.base import Setting
from sim.draws.prices import Prices, lay_out_prices
from sim.draws.sun import Sun, prepare_sun
from sim.readers.reading import Reading
from sim.study.calendar import Timeline
from sim.study.errors import InputError, at_sites
from sim.study.files import ProfileFile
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
    kinds: list[VehicleKind] = field(default_factory=list)  # of the visitors
    commuters: Commuters | None = None
    arrivals_per_replication: float = 0.0  # expected
    arrivals_by_site: dict[str, float] = field(default_factory=dict)  # those of them who come to one site
    prices: dict[str, Prices] = field(default_factory=dict)
    load_kw: dict[str, np.ndarray] = field(default_factory=dict)
    node_load_factor: dict[str, np.ndarray] = field(default_factory=dict)
    suns: dict[str, Sun] = field(default_factory=dict)  # by the repr of their description
    usual_kw: dict[str, np.ndarray] = field(default_factory=dict)  # demand forecasts, filled on first use

    @property
    def has_new_drivers(self) -> bool:
        """Whether each replication is new evidence on a rate."""
        return any(block.has_new_drivers for block in self.study.demand)


def prepare(study: Study) -> Inputs:
    """Read every file of the study once, and refuse what is wrong before any work starts."""
    behaviours = list(dict.fromkeys(name for block in study.demand for name in block.owners))
    inputs = Inputs(study, Timeline(study.calendar), behaviours)
    _prepare_demand(inputs)
    _prepare_prices_and_loads(inputs)
    for solar in _solar_descriptions(study):
        if solar is not None and repr(solar) not in inputs.suns:
            with _concerning(inputs, [name for name, site in study.sites.items() if site.solar == solar]):
                inputs.suns[repr(solar)], reading = prepare_sun(solar, inputs.timeline)
                inputs.readings.append(reading)
    _warn_of_network(inputs)
    return inputs


@contextmanager
def _concerning(inputs: Inputs, sites: list[str]) -> Iterator[None]:
    """What is read meanwhile belongs to these sites, and a refusal names them."""
    read_before = len(inputs.readings)
    try:
        yield
    except InputError as error:
        if not sites or len(inputs.study.sites) == 1 or f"sites.{sites[0]}." in str(error):
            raise
        raise InputError(f"{error} ({at_sites(sites)})") from None
    for reading in inputs.readings[read_before:]:
        reading.sites = sites


def _warn_of_network(inputs: Inputs) -> None:
    network = inputs.study.network
    if network and (warnings := network.all_warnings()):
        inputs.readings.append(Reading("network", "grid", warnings=warnings))


def _prepare_demand(inputs: Inputs) -> None:
    study = inputs.study
    demands = []
    for number, block in enumerate(study.demand):
        setting = Setting(study, inputs.timeline, number, len(inputs.kinds), inputs.readings)
        with _concerning(inputs, study.destinations([block])):
            demand = DEMAND_KINDS[block.kind](block, setting)
        inputs.sources += demand.sources()
        inputs.kinds += demand.visitor_kinds()
        demands.append(demand)
    inputs.arrivals_per_replication = sum(demand.expected_visits() for demand in demands)
    for demand in demands:
        for name in study.destinations([demand.block]):
            inputs.arrivals_by_site[name] = inputs.arrivals_by_site.get(name, 0.0) + demand.expected_visits()
    if inputs.arrivals_per_replication > MAX_ARRIVALS:
        cause = f"about {inputs.arrivals_per_replication:,.0f} arrivals in a replication is over the limit"
        raise input_error(study, ("demand",), f"{cause} of {MAX_ARRIVALS:,}; use fewer days and more replications")
    for demand in demands:  # only now, since too large a fleet would not fit in memory
        with _concerning(inputs, study.destinations([demand.block])):
            demand.check()
        inputs.commuters = inputs.commuters or demand.commuters()


def _prepare_prices_and_loads(inputs: Inputs) -> None:
    """Sites and nodes that are described alike share their arrays."""
    study = inputs.study
    for names in _sites_alike(study, "tariff"):
        with _concerning(inputs, names):
            inputs.prices |= dict.fromkeys(names, lay_out_prices(study, names[0], inputs.timeline, inputs.readings))
    loads: dict[str, np.ndarray] = {}

    def load(profile: Profile) -> np.ndarray:
        if repr(profile) not in loads:
            loads[repr(profile)] = _series(inputs, profile)
        return loads[repr(profile)]

    for names in _sites_alike(study, "load_kw"):
        with _concerning(inputs, names):
            inputs.load_kw |= dict.fromkeys(names, load(study.sites[names[0]].load_kw))
    if study.network:
        for name, node in study.network.nodes.items():
            profile = study.network.load_profile if node.load_profile is None else node.load_profile
            inputs.node_load_factor[name] = load(profile)


def _sites_alike(study: Study, key: str) -> list[list[str]]:
    """The sites' names, grouped by their value of one key."""
    groups: dict[str, list[str]] = {}
    for name, site in study.sites.items():
        groups.setdefault(repr(getattr(site, key)), []).append(name)
    return list(groups.values())


def _series(inputs: Inputs, profile: Profile) -> np.ndarray:
    """A profile's value in each step."""
    if not isinstance(profile, ProfileFile):
        return week_of(profile)[inputs.timeline.hour_of_week]
    from sim.readers.series.profiles import series_on

    values, reading = series_on(profile, inputs.timeline)
    inputs.readings.append(reading)
    return values


def _solar_descriptions(study: Study) -> Iterator[Solar | None]:
    yield from (site.solar for site in study.sites.values())
    yield from (farm.solar for farm in study.farms.values())
    if study.network:
        yield study.network.solar
