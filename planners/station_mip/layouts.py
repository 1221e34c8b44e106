"""Layouts of one site (chargers, waiting spaces and the power behind them), each with the service that it gives."""

import math
from dataclasses import dataclass

import numpy as np

from planners.station_mip.options import StationOptions
from planners.station_mip.queue import BLOCKED, SERVED, Cars, Played, play
from planners.visitors import Visitors
from sim import Design, Problem

_ENOUGH_ARRIVALS = 25_000  # further training periods add more time than precision
_BATCHES = 20
_WINDOW_HOURS = (0.5, 1, 2, 4, 8, 12, 24)


@dataclass(frozen=True)
class Layout:
    chargers: int
    kw: float
    spaces: int
    supply_kw: float  # for the cars and the site's other load together

    def design(self, **more: object) -> Design:
        chargers = [{"count": self.chargers, "kw": self.kw}]
        return Design.model_validate({"chargers": chargers, "waiting_spaces": self.spaces} | more)


@dataclass(frozen=True)
class Candidate:
    """A layout fed by the grid alone. Money is at present value."""

    layout: Layout
    metrics: dict[str, float]
    errors: dict[str, float]  # how far a verdict's interval may lie from each metric, by chance
    filled_share: float  # of the energy wanted by those who plugged in
    queued_share: float
    capex: float
    npv: float
    penalty: float
    energy_cost: float

    def worth(self, capital_premium: float, energy_saving: float) -> float:
        return self.npv - self.penalty - capital_premium * self.capex + energy_saving * self.energy_cost


class Surveyor:
    """Plays one site's training arrivals through layouts."""

    def __init__(self, problem: Problem, name: str, periods: list[Visitors], options: StationOptions) -> None:
        self.problem, self.name, self.options = problem, name, options
        self.site, self.timeline, costs = problem.study.sites[name], problem.timeline, problem.study.costs
        self.other_kw = problem.site_load_kw(name)
        rates = zip(periods[0].draw.routes, problem.arrival_rates(), strict=True)
        self._is_random = any(rate is not None and route.sites[0] == name for route, rate in rates)
        self.periods = periods[: math.ceil(_ENOUGH_ARRIVALS / len(periods[0].arrivals)) if self._is_random else 1]
        self.annuity = sum((1 + costs.discount_rate) ** -(year + 1) for year in range(costs.years)) if costs else 0.0
        self._cars: dict[float, list[Cars]] = {}
        self._broken = [np.zeros((len(self.periods), self.timeline.steps), np.int64)]
        self.seen: dict[Layout, Candidate] = {}

    @property
    def powers_kw(self) -> list[float]:
        usual = (7.4, 11, 22) if self.periods[0].mostly_park else (50, 100, 150, 250, 350)
        return sorted(set(map(float, self.options.charger_kw or (*usual, *(g.kw for g in self.site.existing)))))

    def top_kw(self, kw: float) -> float:
        """The most that one charger can draw, given the cars."""
        return min(kw, max(period.arrivals.max_kw.max() for period in self.periods)) / self.site.charger_efficiency

    def _cars_at(self, kw: float) -> list[Cars]:
        if kw not in self._cars:
            self._cars[kw] = []
            for period in self.periods:
                cars, minutes = period.arrivals, period.charge_minutes(kw)
                kwh, leave_at = cars.energy_kwh / self.site.charger_efficiency, cars.minute + cars.stay_minutes
                mean_kw = np.divide(60 * kwh, minutes, out=np.full(len(kwh), kw), where=minutes > 0)
                give_up_at = np.minimum(cars.minute + cars.patience_minutes, leave_at)
                self._cars[kw].append(
                    Cars(cars.minute, kwh, mean_kw, leave_at, cars.linger_minutes, give_up_at, period.holds_charger)
                )
        return self._cars[kw]

    def _broken_of(self, chargers: int) -> np.ndarray:
        """How many of the first `chargers` are out of service, by period and step."""
        outages, none = self.site.outages, self._broken[0]
        while outages and len(self._broken) <= chargers:
            rng = np.random.default_rng([self.problem.study.campaign.seed, len(self._broken)])
            means = np.array([outages.mean_days_between * 24, outages.mean_repair_hours]) / self.timeline.step_hours
            turns = np.cumsum(rng.exponential(means, (int(2 * none.size / means.sum()) + 20, 2)))
            self._broken.append(self._broken[-1] + np.searchsorted(turns, np.arange(none.size)).reshape(none.shape) % 2)
        return self._broken[chargers] if outages else none

    def play(self, layout: Layout) -> list[Played]:
        available_kw, step_minutes = np.maximum(layout.supply_kw - self.other_kw, 0.0), self.timeline.step_minutes
        return [
            play(cars, layout.chargers, layout.spaces, available_kw, broken, float(step_minutes))
            for cars, broken in zip(self._cars_at(layout.kw), self._broken_of(layout.chargers), strict=True)
        ]

    def assess(self, layout: Layout) -> Candidate:
        if layout not in self.seen:
            self.seen[layout] = self._assess(layout)
        return self.seen[layout]

    def _assess(self, layout: Layout) -> Candidate:
        played, timeline, cars = self.play(layout), self.timeline, self._cars_at(layout.kw)
        first, periods = timeline.first_counted_step, len(played)
        counted = np.concatenate([c.minute for c in cars]) >= first * timeline.step_minutes
        outcome, wait, left_kwh, charge = (np.concatenate([p[n] for p in played])[counted] for n in range(4))
        kwh, served = np.concatenate([c.kwh for c in cars])[counted], outcome == SERVED
        everyone, ev_kw = np.ones(len(kwh)), np.mean([p.load_kw for p in played], axis=0)
        ratios = {
            "blocking_rate": (outcome == BLOCKED, everyone),
            "loss_rate": (~served, everyone),
            "coverage": (served & (left_kwh <= 0.01 * kwh), everyone),
            "mean_wait_minutes": (wait * served, served),
            "mean_charge_minutes": (charge, served),
            "delivered_share": (kwh - left_kwh, kwh),
        }
        found = {name: _ratio(*parts) for name, parts in ratios.items()}
        metrics = {name: value for name, (value, _) in found.items()}
        late = np.quantile(wait[served], [0.95, 0.955]) if wait[served].any() else np.zeros(2)
        metrics |= {
            "p95_wait_minutes": late[0],
            "mean_queue_length": wait.sum() / periods / ((timeline.steps - first) * timeline.step_minutes),
            "utilisation": sum(p.plugged_minutes for p in played) / periods / timeline.end_minutes / layout.chargers,
            "served": served.sum() / periods,
            "arrivals": len(kwh) / periods,
            "delivered_kwh": ev_kw[first:].sum() * timeline.step_hours * self.site.charger_efficiency,
        }
        verdicts = self.problem.study.campaign.replications if self._is_random else 1
        spread = 1.5 + 2.2 * math.sqrt(periods / verdicts)  # our own error, and the verdict's half-width
        errors = {name: spread * error for name, (_, error) in found.items()} | {"p95_wait_minutes": late[1] - late[0]}
        per_year = self.annuity / timeline.years
        penalty = self.options.waiting_cost_per_hour * wait.sum() / 60 + self.options.rejection_cost * (~served).sum()
        design = layout.design(import_kw=layout.supply_kw)
        return Candidate(
            layout,
            metrics,
            errors,
            filled_share=1 - left_kwh[served].sum() / max(kwh[served].sum(), 1e-9),
            queued_share=float(np.mean((wait > 0) | ~served)) if len(kwh) else 0.0,
            capex=self.problem.capex(self.name, design),
            npv=float(np.mean([self._npv(design, p.load_kw) for p in played])),
            penalty=per_year * penalty / periods,
            energy_cost=per_year * timeline.step_hours * (ev_kw * self.problem.prices(self.name).buy)[first:].sum(),
        )

    def _npv(self, design: Design, ev_kw: np.ndarray) -> float:
        if self.problem.study.costs is None:  # then the smallest station is the best
            return -1000 * design.charger_count - design.total_charger_kw - 100 * design.waiting_spaces
        other_kw = np.minimum(self.other_kw, design.import_kw or 0)
        ev_kwh, other_kwh, none = ev_kw * self.timeline.step_hours, other_kw * self.timeline.step_hours, 0 * ev_kw
        energy = {"ev_kwh": ev_kwh, "site_load_kwh": other_kwh, "import_kwh": ev_kwh + other_kwh}
        return self.problem.npv(self.name, design, energy | {"export_kwh": none, "battery_discharge_kwh": none})

    def monthly_peaks_kw(self, load_kw: np.ndarray) -> dict[float, float]:
        """For windows of several lengths in hours, the mean of each month's highest mean load. The first is a step."""
        timeline, peaks_kw = self.timeline, {}
        months = np.flatnonzero(np.diff(timeline.month, prepend=-1))
        total = np.cumsum(np.pad(load_kw, ((0, 0), (1, 0))), axis=1)
        for steps in sorted({1, *(math.ceil(hours / timeline.step_hours) for hours in _WINDOW_HOURS)}):
            means_kw = (total[:, 1:] - total[:, np.maximum(np.arange(timeline.steps) + 1 - steps, 0)]) / steps
            peaks_kw[steps * timeline.step_hours] = float(np.maximum.reduceat(means_kw, months, axis=1).mean())
        return peaks_kw


def _ratio(parts: np.ndarray, wholes: np.ndarray) -> tuple[float, float]:
    """A ratio of totals, and its standard error from batches of consecutive drivers."""
    if not wholes.any():
        return 0.0, 0.0
    starts = np.unique(np.arange(_BATCHES) * len(parts) // _BATCHES)
    part, whole = (np.add.reduceat(values.astype(float), starts) for values in (parts, wholes))
    value = part.sum() / whole.sum()
    return float(value), float(np.sqrt(((part - value * whole) ** 2).sum()) / whole.sum())
