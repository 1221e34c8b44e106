"""What may be built at a site, and what its dispatch policy makes of a battery."""

import math
from dataclasses import dataclass

from planners.station_mip.station import Station
from planners.tightest import tightest
from sim import Dispatch

# Assumed limits where the site's `room` sets none. The user is told of a plan that reaches one.
_PV_PER_PEAK_KW = 2
_BATTERY_HOURS_AT_PEAK = 8
_TURBINES = 10
_PEAK_HOURS = 2  # a generous peak: all of a day's energy in this time


@dataclass(frozen=True)
class Limits:
    pv_kw: float  # 0 where it is not built, like the next two
    battery_kwh: float
    turbines: int
    turbine_kw: dict[str, float]  # the rated power of each type
    import_kw: float
    export_kw: float
    sizes_grid: bool  # whether a smaller connection saves money or meets a target
    dispatch: Dispatch
    weak_grid: bool = False  # the cars depend on PV, wind or stored energy
    counts_on_export: bool = False  # in the steps where selling pays more than buying costs
    least_grid_kw: float = 0.0

    @property
    def builds_anything(self) -> bool:
        return bool(self.pv_kw or self.battery_kwh or self.turbines)

    @property
    def shaves(self) -> bool:
        """Such a battery stays full between peaks: it is firm power, and earns nothing on prices."""
        return self.dispatch.stays_full and self.battery_kwh > 0 and not self.weak_grid

    @property
    def schedules_battery(self) -> bool:
        return self.battery_kwh > 0 and not self.shaves

    @property
    def charges_from_grid(self) -> bool:
        return self.battery_kwh > 0 and self.dispatch.charges_from_grid


def limits_of(station: Station, has_cut_off_load: bool) -> Limits:
    """If an earlier round cut off other load, the grid alone must carry that."""
    site = station.site
    costs = station.problem.study.costs
    peak_kw = _generous_peak_kw(station)
    pv_kw = battery_kwh = turbines = 0.0
    # Equipment with no price is not built, since it would all come free.
    if costs and costs.pv_per_kw and site.solar:
        pv_kw = _room_or(site.room.pv_kw, _PV_PER_PEAK_KW * peak_kw)
    if costs and costs.battery_per_kwh:
        battery_kwh = _room_or(site.room.battery_kwh, _BATTERY_HOURS_AT_PEAK * peak_kw)
    if costs and costs.wind_per_kw and site.wind:
        turbines = _room_or(site.room.turbines, _TURBINES)

    import_kw = tightest(site.grid.import_kw)
    peak_target = station.problem.study.targets.get("peak_import_kw")
    peak_is_limited = peak_target is not None and peak_target.max is not None
    if peak_target and peak_target.site in ("all", "each", station.name):
        import_kw = tightest(import_kw, peak_target.max)
    return Limits(
        pv_kw=pv_kw,
        battery_kwh=battery_kwh,
        turbines=int(turbines),
        turbine_kw={name: turbine.kw for name, turbine in site.wind.turbines.items()} if site.wind and turbines else {},
        import_kw=import_kw,
        export_kw=tightest(site.grid.export_kw),
        sizes_grid=import_kw > 0 and (_connection_costs_money(station) or peak_is_limited),
        least_grid_kw=min(import_kw, float(station.other_load_kw.max())) if has_cut_off_load else 0.0,
        dispatch=station.problem.dispatch(station.name),
    )


def _room_or(room: float | None, default: float) -> float:
    return math.ceil(default) if room is None else room


def _generous_peak_kw(station: Station) -> float:
    cars_kwh = station.visitors.arrivals.energy_kwh.sum() / station.timeline.calendar.days
    daily_kwh = cars_kwh + 24 * station.other_load_kw.mean()
    return max(daily_kwh / _PEAK_HOURS, min(station.powers_kw))


def _connection_costs_money(station: Station) -> bool:
    costs = station.problem.study.costs
    if costs is None:
        return False
    tariff = station.site.tariff
    contract_price = tariff.contracted_per_kw_month if tariff else 0
    return any((costs.connection_per_kw, contract_price, station.prices.demand_charge_per_kw_month))
