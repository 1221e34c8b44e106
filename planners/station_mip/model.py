"""The mixed-integer programme: each site's part, and the targets that are its constraints."""

from collections.abc import Iterator, Mapping, Sequence

from ortools.math_opt.python import mathopt

from planners.station_mip.layouts import Candidate
from planners.station_mip.limits import Limits
from planners.station_mip.money import count_money
from planners.station_mip.peaks import Peaks
from planners.station_mip.schedule import schedule
from planners.station_mip.sizes import Sizes
from planners.station_mip.station import Station
from planners.station_mip.targets import ENERGY_TARGETS
from sim import Problem, Target

_TIE_BREAK = 1e-4  # per kW or kWh, against equipment that earns nothing
_ENERGY_MARGIN = 0.02  # assumed, for the error of a few scenario days


class SiteModel:
    def __init__(
        self, model: mathopt.Model, station: Station, limits: Limits, candidates: Sequence[Candidate], stress: float
    ) -> None:
        """`stress` multiplies the worst load that a battery must carry."""
        self.station = station
        self.limits = limits
        self.sizes = Sizes(model, station, limits, candidates)
        self.sizes.require_firm_supply()
        self.sizes.require_floor_and_funders_rule()
        changes_demand_charge = limits.builds_anything and station.prices.demand_charge_per_kw_month > 0
        peaks = Peaks(self.sizes, stress) if changes_demand_charge or limits.shaves else None
        self.yearly = schedule(self.sizes, peaks, stress)
        self.money = count_money(self.sizes, peaks, self.yearly)

    @property
    def objective(self) -> mathopt.LinearBase:
        size = self.sizes.grid_kw + self.sizes.battery_kwh + self.sizes.pv_kw
        size += self.sizes.of_picked(one.layout.new_chargers + one.layout.spaces for one in self.sizes.candidates)
        return self.money.npv - self.money.penalty - _TIE_BREAK * size

    @property
    def may_sell_above_buying(self) -> bool:
        prices = self.station.prices
        can_export = self.limits.builds_anything and self.limits.export_kw > 0
        return can_export and bool((prices.sell > prices.buy.clip(min=0)).any())

    @property
    def import_kwh(self) -> mathopt.LinearBase:
        """Over the counted period."""
        load_kwh = self.sizes.of_picked(candidate.load_kwh for candidate in self.sizes.candidates)
        return load_kwh - self.station.timeline.years * self.yearly.avoided_import_kwh


def energy_excesses(problem: Problem, sites: Mapping[str, SiteModel]) -> Iterator[tuple[str, mathopt.LinearBase]]:
    """Each target on energy, with what must be at most 0. What an earlier round missed by is added to the margin."""
    for metric in ENERGY_TARGETS:
        target = problem.study.targets.get(metric)
        if target is None:
            continue
        for name, group in _groups(target, sites).items():
            past_means = [past.verdict.estimates[name, metric].mean for past in problem.history]
            if metric == "peak_import_kw" and target.max is not None:
                yield metric, mathopt.fast_sum(site.sizes.grid_kw for site in group) - target.max
            if metric == "import_kwh" and target.max is not None:
                missed_kwh = sum(max(0, mean - target.max) for mean in past_means)
                most_kwh = max(0, (1 - _ENERGY_MARGIN) * target.max - missed_kwh)
                yield metric, mathopt.fast_sum(site.import_kwh for site in group) - most_kwh
            if metric == "self_consumption" and target.min is not None:
                missed_share = sum(max(0, target.min - mean) for mean in past_means)
                least_share = min(1, target.min + _ENERGY_MARGIN + missed_share)
                output_kwh = mathopt.fast_sum(site.yearly.output_kwh for site in group)
                unused_kwh = mathopt.fast_sum(site.yearly.unused_kwh for site in group)
                yield metric, unused_kwh - (1 - least_share) * output_kwh


def _groups(target: Target, sites: Mapping[str, SiteModel]) -> dict[str, list[SiteModel]]:
    """The sites that must meet a target together, under the name that their verdict has."""
    if target.site == "all":
        return {"all": list(sites.values())}
    return {name: [site] for name, site in sites.items() if target.site in ("each", name)}
