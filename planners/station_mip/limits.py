"""What may be built at a site, and what its dispatch policy makes of a battery."""

import math
from dataclasses import dataclass

from planners.station_mip.layouts import Surveyor
from planners.tightest import tightest

_PV_PER_PEAK_KW, _BATTERY_HOURS, _TURBINES = 2, 8, 10  # where the site's `room` sets no limit


@dataclass(frozen=True)
class Limits:
    pv_kw: float
    battery_kwh: float
    turbines: int
    turbine_kw: dict[str, float]
    import_kw: float
    export_kw: float
    sizes_grid: bool  # whether a smaller connection saves money or meets a target
    dispatch: str
    weak_grid: bool = False  # the cars depend on PV, wind or stored energy

    @property
    def builds_anything(self) -> bool:
        return bool(self.pv_kw or self.battery_kwh or self.turbines)

    @property
    def shaves(self) -> bool:
        """Such a battery stays full between peaks: it is firm power, and earns nothing on prices."""
        return self.dispatch == "peak-shaving" and self.battery_kwh > 0 and not self.weak_grid

    @property
    def schedules_battery(self) -> bool:
        return self.battery_kwh > 0 and not self.shaves

    @property
    def charges_from_grid(self) -> bool:
        return self.battery_kwh > 0 and self.dispatch != "renewables-first"


def limits_of(surveyor: Surveyor) -> Limits:
    """Equipment with no price is not built, since it would all come free."""
    study, site = surveyor.problem.study, surveyor.site
    costs, room, period = study.costs, site.room, surveyor.periods[0]
    cars, timeline = period.arrivals, surveyor.timeline
    daily_kwh = cars.energy_kwh.sum() / timeline.calendar.days + 24 * surveyor.other_kw.mean()
    peak_kw = max(daily_kwh / 2, min(surveyor.powers_kw))

    def most(price: float | None, limit: float | None, default: float) -> float:
        return 0 if not price else math.ceil(default) if limit is None else limit

    turbines = int(most(costs and site.wind and costs.wind_per_kw, room.turbines, _TURBINES))  # type: ignore[arg-type]
    peak_target = study.targets.get("peak_import_kw")
    limit_kw = tightest(site.grid.import_kw)
    if peak_target and peak_target.max is not None and peak_target.site in ("all", "each", surveyor.name):
        limit_kw = min(limit_kw, peak_target.max)
    prices = (
        costs.connection_per_kw if costs else 0,
        site.tariff.contracted_per_kw_month if site.tariff else 0,
        surveyor.problem.prices(surveyor.name).demand_charge_per_kw_month,
    )
    return Limits(
        pv_kw=most(costs.pv_per_kw if costs and site.solar else 0, room.pv_kw, _PV_PER_PEAK_KW * peak_kw),
        battery_kwh=most(costs.battery_per_kwh if costs else 0, room.battery_kwh, _BATTERY_HOURS * peak_kw),
        turbines=turbines,
        turbine_kw={name: turbine.kw for name, turbine in site.wind.turbines.items()} if site.wind and turbines else {},
        import_kw=limit_kw,
        export_kw=tightest(site.grid.export_kw),
        sizes_grid=limit_kw > 0
        and ((any(prices) and costs is not None) or (peak_target is not None and peak_target.max is not None)),
        dispatch=site.dispatch.name,
    )
