"""A site's setup and its drivers, packed into the arrays that the compiled loop works on."""

from collections import namedtuple
from dataclasses import fields
from math import inf
from typing import Any

import numpy as np

from sim.draws.arrivals import Arrivals, VehicleKind
from sim.draws.curves import Band
from sim.engine.battery import Running
from sim.engine.build import SiteSetup, may_use
from sim.engine.curtailment import may_pay
from sim.policies.base import Now, Outlook
from sim.policies.day_ahead import DayAhead
from sim.policies.deferring import Deferring
from sim.policies.peak_shaving import Memory, PeakShaving, Tables
from sim.policies.peaks import StepMeter, no_peaks_kw
from sim.policies.sharing import Worksheet
from sim.policies.slots import Slot
from sim.policies.thresholds import Spells
from sim.twin import state
from sim.twin.loop import MOST_REBALANCES
from sim.twin.policies import DISPATCH, RENEWABLES_FIRST, SHARING
from sim.twin.records import record, record_of, table
from sim.twin.state import NONE

# Numba takes a named tuple, and no dataclass.
PackedOutlook = namedtuple("PackedOutlook", [field.name for field in fields(Outlook)])  # type: ignore[misc]


def _array(values: object, kind: type) -> Any:
    """Always the same type to numba, which would otherwise compile the loop again."""
    return np.require(np.asarray(values), kind, ["C_CONTIGUOUS", "WRITEABLE"])


def pack_station(
    setup: SiteSetup, arrivals: Arrivals, kinds: list[VehicleKind], holds_charger: np.ndarray
) -> state.Station:
    """`holds_charger` has an entry for each behaviour."""
    design = setup.design
    # Chargers keep the design's order, like their outages. Groups are put in the order in which drivers try them.
    preferred = setup.groups_by_preference()
    groups = [design.chargers[number] for number in preferred]
    counts = [group.count for group in design.chargers]
    rank_of_group = [preferred.index(number) if count else NONE for number, count in enumerate(counts)]
    outage_minutes = [[*minutes, inf] for minutes in setup.outages]
    most_failures = sum(map(len, setup.outages))
    bands = [band for kind in kinds for band in kind.bands]
    return state.Station(
        visits=_pack_visits(arrivals, setup.efficiency, holds_charger),
        kinds=table(
            state.Kind,
            len(kinds),
            first_band=_starts([len(kind.bands) for kind in kinds]),
            min_power_share=[kind.min_power_share for kind in kinds],
        ),
        bands=table(Band, len(bands), end_soc=[band.end_soc for band in bands], share=[band.share for band in bands]),
        chargers=table(
            state.Charger,
            design.charger_count,
            group=np.repeat(rank_of_group, counts),
            visit=NONE,
            next_outage=_starts([len(minutes) for minutes in outage_minutes]),
        ),
        groups=table(
            state.Group,
            len(groups),
            kw=[group.kw / setup.efficiency for group in groups],
            first=_starts(counts)[preferred],
            free_count=[group.count for group in groups],
        ),
        free=_array(np.arange(design.charger_count), np.int64),
        may_use=_array([[may_use(group, kind.vehicle_class) for group in groups] for kind in kinds], bool),
        outage_minutes=_array([minute for minutes in outage_minutes for minute in minutes], float),
        interrupted_at=_array(np.zeros(most_failures), float),
        resumed_at=_array(np.zeros(most_failures), float),
        counts=record(
            state.Counts,
            free_spaces=min(design.waiting_spaces, len(arrivals)),
            first_waiting=NONE,
            last_waiting=NONE,
        ),
    )


def _starts(lengths: list[int]) -> np.ndarray:
    """Where each of several lists begins, when they are laid end to end."""
    return np.cumsum([0, *lengths])[:-1]


def _pack_visits(arrivals: Arrivals, efficiency: float, holds_charger: np.ndarray) -> Any:
    return table(
        state.Visit,
        len(arrivals),
        kind=arrivals.kind,
        arrival=arrivals.minute,
        requested_kwh=arrivals.energy_kwh / efficiency,
        max_kw=arrivals.max_kw / efficiency,
        battery_kwh=arrivals.battery_kwh / efficiency,
        soc_arrival=arrivals.soc_arrival,
        leave_at=arrivals.minute + arrivals.stay_minutes,
        patience_minutes=arrivals.patience_minutes,
        linger_minutes=arrivals.linger_minutes,
        holds_charger=holds_charger[arrivals.behaviour],
    )


def pack_supply(setup: SiteSetup) -> state.Supply:
    feed = setup.feed
    most_cars = 2 * setup.design.charger_count  # a car whose charger has just failed may not have stopped asking yet
    return state.Supply(
        cars=_array(np.zeros(most_cars), np.int64),
        power=record(
            state.Power,
            has_battery=setup.has_battery,
            has_active_policy=setup.has_active_policy,
            firm_kw=setup.firm_kw,
            review_at=inf,
        ),
        now=record(Now, stored_kwh=feed.start_kwh),
        running=record_of(Running.at_rest(setup.outlook)),
        outlook=_pack_outlook(setup.outlook),
        surplus_kw=_array(feed.surplus_kw, float),
        export_limit_kw=_array(feed.export_limit_kw, float),
        next_review_minutes=_array(setup.next_review_minutes(), float),
        meters=table(state.Readings, len(feed.surplus_kw)),
        offers=table(state.Offer, len(feed.surplus_kw) if may_pay(setup) else 0),
        policies=_pack_policies(setup, most_cars),
    )


def _pack_outlook(outlook: Outlook) -> Any:
    packed = {}
    for field in fields(Outlook):
        value = getattr(outlook, field.name)
        if isinstance(value, np.ndarray):
            packed[field.name] = _array(value, np.int32 if field.name in ("day", "month", "demand_window") else float)
        else:
            packed[field.name] = int(value) if field.type is int else float(value)
    return PackedOutlook(**packed)


def _pack_policies(setup: SiteSetup, most_cars: int) -> state.Policies:
    sharing = setup.sharing
    dispatch = setup.dispatch if setup.has_battery else None
    choices = record(
        state.Choices,
        sharing=SHARING[type(sharing)],
        holds_back=sharing.holds_back,
        reads_curves=sharing.reads_curves,
        margin=sharing.options.margin if isinstance(sharing, Deferring) else 0.0,
        dispatch=DISPATCH[type(dispatch)] if dispatch else RENEWABLES_FIRST,
    )
    memory = record(Memory)
    tables = _unused_tables()
    slot_count = 0
    if isinstance(dispatch, PeakShaving):
        memory = record_of(dispatch.memory)
        tables = dispatch.tables
    if isinstance(dispatch, DayAhead):
        choices.slot_steps = dispatch.slot_steps
        slot_count = len(setup.outlook.day) // dispatch.slot_steps + 1
    return state.Policies(
        choices=choices,
        cars=table(state.Car, most_cars),
        sheet=Worksheet(*(_array(np.zeros(most_cars), kind) for kind in (float, float, np.int64))),
        sure_minutes=_array(sharing.patience.sure_minutes if isinstance(sharing, Deferring) else [], float),
        meter=record(StepMeter),
        peaks_kw=_array(no_peaks_kw(setup.outlook), float),
        peak_memory=memory,
        peak_tables=_pack_tables(tables),
        slots=table(Slot, slot_count),
    )


def _unused_tables() -> Tables:
    """For a site without peak shaving. The loop still checks that they have room for an event's spells."""
    one_event = [0] * MOST_REBALANCES
    spells = Spells(one_event, one_event, one_event)  # type: ignore[arg-type]
    return Tables(spells, [], [], windows=[[]], month_load_kw=[], is_unfamiliar=[], load_at_peak_kw=[], best_kw=[[]])


def _pack_tables(tables: Tables) -> Tables:
    spells = Spells(*map(_array, tables.spells, (float, float, np.int64)))
    others = {name: values for name, values in tables._asdict().items() if name != "spells"}
    packed = {name: _array(values, np.int64 if name == "windows" else float) for name, values in others.items()}
    return Tables(spells, **packed)


def with_longer_history(supply: state.Supply) -> state.Supply:
    """Twice the room for the spells of peak shaving's day. Compiled code cannot make an array longer itself."""
    tables = supply.policies.peak_tables
    longer = tables._replace(spells=Spells(*(np.tile(column, 2) for column in tables.spells)))  # type: ignore[arg-type]
    return supply._replace(policies=supply.policies._replace(peak_tables=longer))


def first_agenda(setup: SiteSetup, station: state.Station) -> state.Agenda:
    """Each charger's first failure, and the battery's first review."""
    first_charger = len(station.visits)
    supply_sleeper = first_charger + len(station.chargers)
    due = [(minutes[0], first_charger + charger) for charger, minutes in enumerate(setup.outages) if minutes]
    if setup.has_battery:
        due.append((0.0, supply_sleeper))
    due.sort()  # a sorted list is a heap
    heap = table(state.Alarm, supply_sleeper + 1)
    heap[: len(due)] = [(minute, ticket, sleeper) for ticket, (minute, sleeper) in enumerate(due)]
    place = _array(np.full(supply_sleeper + 1, NONE), np.int64)
    place[heap["sleeper"][: len(due)]] = np.arange(len(due))
    return state.Agenda(heap, place, record(state.AgendaSize, alarms=len(due), tickets=len(due)))
