"""The limits on power, as linear rows.

Site and node limits are exact. Voltages and branch loadings are linearised by their sensitivities to each site's power,
measured with the AC flow at a few operating points. Where the AC flow then finds a schedule over a limit, that
operating point is added.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from planners.feeder_mip.case import Limit
from planners.feeder_mip.formulate import Formulation
from sim import NoFeasiblePlan, Problem

_SAFETY = 0.003  # share of each headroom left unused, so that tangents need not reach a curved limit exactly
_FIRST_SHARES = 0.0, 0.5, 1.0  # of the most load that the grid takes: the first operating points
_NOISE = 1e-8  # of a stress, from the power flow's own tolerance


@dataclass(frozen=True)
class Tangent:
    """Stress is about `offset + slope @ kW`. Both are by quantity and step of the day, in that step's worst hour."""

    offset: np.ndarray
    slope: np.ndarray


class Grid:
    """Each limited quantity is a *stress* that must stay under a ceiling: -voltage, +voltage, or loading / 100."""

    def __init__(self, problem: Problem, formulation: Formulation) -> None:
        self.problem, self.network, self.day = problem, problem.study.network, formulation.day
        self.case, self.efficiency = formulation.case, formulation.efficiency
        self.names = list(problem.study.sites)
        self.other_kw = np.array([problem.site_load_kw(name) for name in self.names])
        self.full_kw = self.case.load_kw(np.full((self.case.cars, self.day.steps), self.case.kw))
        self.tangents: list[Tangent] = []
        if self.network is None:
            return
        flows, nodes = problem.power_flow(dict(zip(self.names, self.other_kw, strict=True))), len(self.network.nodes)
        if not self.day.mean(flows.converged).min() == 1:
            raise NoFeasiblePlan("the power flow has no solution even with no EVs; check the network's loads and lines")
        self.node_of = np.array([flows.elements.index(str(site.node)) for site in problem.study.sites.values()])
        sides = "lower", "upper"
        self.labels = [f"the {side} voltage limit at node {name}" for side in sides for name in self.network.nodes]
        self.labels += [f"the rating of {kind} {name}" for kind, name in zip(flows.kinds, flows.elements, strict=True)]
        ceilings = -self.network.min_voltage_pu, self.network.max_voltage_pu, self.network.max_loading_pct / 100
        self.ceiling = np.repeat(ceilings, (nodes, nodes, len(flows.elements)))
        self.voltages, self.nodes, self.branches = slice(2 * nodes), slice(2 * nodes, 3 * nodes), slice(3 * nodes, None)
        self.idle = self._stress(np.zeros_like(self.full_kw))
        self.margin = np.zeros_like(self.ceiling)
        self._node_curves = self._fit_node_curves()
        edge_kw = self._edge(np.minimum(self.full_kw, self._allowed_kw()))
        for share in _FIRST_SHARES:
            self.linearise(share * edge_kw)

    def _stress(self, day_kw: np.ndarray) -> np.ndarray:
        """Quantity, step of the calendar. Inf where the flow has no solution; far below where no limit applies."""
        import_kw = self.other_kw + self.day.spread(day_kw) / self.efficiency
        flows = self.problem.power_flow(dict(zip(self.names, import_kw, strict=True)))
        voltage_pu = flows.voltage_pu[: self.voltages.stop // 2]
        stress = np.vstack([np.nan_to_num(-voltage_pu, nan=-9), np.nan_to_num(voltage_pu), flows.loading_pct / 100])
        stress = np.nan_to_num(stress)
        stress[self.voltages, ~flows.converged] = np.inf
        return stress

    def _over(self, stress: np.ndarray) -> np.ndarray:
        """Quantity, step of the day: whether it is over its ceiling, and worse than with no EVs."""
        return self.day.highest(stress - np.maximum(self.ceiling[:, None], self.idle)) > _NOISE

    def _fit_node_curves(self) -> np.ndarray:
        """The square of a node's loading is a parabola in the share of full power that its sites draw."""
        idle, half, full = (self._stress(share * self.full_kw)[self.nodes] ** 2 for share in (0, 0.5, 1))
        bend = 2 * (full - 2 * half + idle)
        return np.array([bend, full - idle - bend, idle])

    def _node_shares(self) -> np.ndarray:
        """Node, step of the day: the share of full power at which it reaches its limit; inf if it never does."""
        bend, rise, idle = self._node_curves
        room = ((self.ceiling - self.margin)[self.nodes, None].clip(min=0) ** 2 - idle).clip(min=0)
        with np.errstate(all="ignore"):
            share = np.where(bend > 1e-14, (np.sqrt(rise**2 + 4 * bend * room) - rise) / (2 * bend), np.inf)
        return -self.day.highest(-share)

    def _connection_kw(self) -> np.ndarray:
        limits_kw = [site.grid.import_kw for site in self.problem.study.sites.values()]
        limit_kw = np.array([[np.inf if kw is None else kw] for kw in limits_kw])
        return (limit_kw - self.day.highest(self.other_kw)).clip(min=0) * self.efficiency

    def _allowed_kw(self) -> np.ndarray:
        return np.minimum(self._connection_kw(), self._node_shares()[self.node_of].clip(max=1) * self.full_kw)

    def _edge(self, day_kw: np.ndarray) -> np.ndarray:
        """This load, scaled down in each step until it breaks no limit."""
        low, high = np.zeros(self.day.steps), np.ones(self.day.steps)
        share = high
        for _ in range(8):
            over = self._over(self._stress(share * day_kw)).any(axis=0)
            low, high = np.where(over, low, share), np.where(over, share, high)
            if (low == 1).all():
                break
            share = (low + high) / 2
        return low * day_kw

    def linearise(self, day_kw: np.ndarray) -> None:
        stress, nudge_kw = self._stress(day_kw), self.case.kw / 10
        worst = self.day.worst(stress)
        at_point = np.take_along_axis(stress, worst, axis=1)
        slope = np.zeros((*worst.shape, len(self.names)))
        for site in np.flatnonzero(self.full_kw.any(axis=1)):
            nudged_kw = day_kw + nudge_kw * (np.arange(len(day_kw)) == site)[:, None]
            change = np.take_along_axis(self._stress(nudged_kw), worst, axis=1) - at_point
            slope[:, :, site] = np.where(np.abs(change) > _NOISE / 100, change, 0) / nudge_kw
        if not np.isfinite(slope).all():
            raise NoFeasiblePlan("the grid collapses before it reaches its limits; raise `network.min_voltage_pu`")
        self.tangents.append(Tangent(at_point - np.einsum("qts,st->qt", slope, day_kw), slope))

    def holds(self, days_kw: np.ndarray) -> bool:
        """Whether the AC flow accepts these loads (day, site, step). If not, the model learns where it was wrong."""
        holds = True
        for day_kw in days_kw if self.network else ():
            stress = self._stress(day_kw)
            if self._over(stress).any():
                holds = False
                self.linearise(day_kw if np.isfinite(stress).all() else self._edge(day_kw))
        return holds

    def linear_against_ac(self, days_kw: np.ndarray) -> tuple[dict[str, float], dict[str, float]]:
        """The extremes that the model expects at these loads, and its largest errors."""
        ac = np.array([self.day.highest(self._stress(day_kw)) for day_kw in days_kw])
        linear = np.max([t.offset + np.einsum("qts,dst->dqt", t.slope, days_kw) for t in self.tangents], axis=0)
        linear[:, self.nodes] = ac[:, self.nodes]  # node limits are not linearised
        error, worst = np.abs(linear - ac).max(axis=(0, 2)), linear.max(axis=(0, 2))
        expected = {"min_voltage_pu": -worst[: self.nodes.start // 2].max()}
        expected |= {"max_loading_pct": 100 * loading} if (loading := worst[self.nodes.start :].max()) else {}
        errors = {"voltage_error_pu": error[self.voltages].max()}
        return expected, errors | {"loading_error_pct": 100 * error[self.branches].max(initial=0)}

    def broken_anyway(self) -> list[str]:
        """The limits that are broken with no EVs."""
        over = self.day.highest(self.idle).max(axis=1) > self.ceiling + _NOISE if self.network else []
        return [self.labels[quantity] for quantity in np.flatnonzero(over)]

    def limits(self) -> tuple[Limit, ...]:
        """The rows that can bind. Of those on one site alone, only the tightest in each step is kept."""
        kept: dict[object, Limit] = {}
        for step, weights, kw, cause in self._rows():
            weights = np.where(self.full_kw[:, step] > 0, weights.clip(min=0), 0.0)  # so that less is never worse
            if weights @ self.full_kw[:, step] <= kw + 1e-9 * weights.max():
                continue
            weights, kw = weights / weights.max(), kw / weights.max()
            if not self.case.modulated and np.isin(weights, (0, 1)).all():
                kw = np.floor(kw / self.case.kw + 1e-9) * self.case.kw
            key = step, weights.round(9).tobytes()
            if key not in kept or kw < kept[key].kw:
                kept[key] = Limit(step, weights, float(kw), f"{cause} at {self.day.clock(step)}")
        return _undominated(list(kept.values()))

    def _rows(self) -> Iterator[tuple[int, np.ndarray, float, str]]:
        own = np.eye(len(self.names))
        for (site, step), kw in np.ndenumerate(self._connection_kw()):
            yield step, own[site], kw, f"the `grid.import_kw` of {self.names[site]}"
        if self.network is None:
            return
        for (node, step), share in np.ndenumerate(self._node_shares()):
            if share < 1:
                weights = (self.node_of == node) / self.efficiency[:, 0]
                kw = share * (1 - 1e-9) * weights @ self.full_kw[:, step]
                yield step, weights, kw, self.labels[self.nodes.start + node]
        for number, tangent in enumerate(self.tangents):
            headroom = ((self.ceiling - self.margin)[:, None] - tangent.offset).clip(min=0) * (1 - _SAFETY)
            if number < len(
                _FIRST_SHARES
            ):  # a node needs tangents only if its sites differ in power factor, which the AC flow shows
                headroom[self.nodes] = np.inf
            can_bind = np.einsum("qts,st->qt", tangent.slope.clip(min=0), self.full_kw) > headroom
            for quantity, step in np.argwhere(can_bind).tolist():
                yield step, tangent.slope[quantity, step], headroom[quantity, step], self.labels[quantity]


def _undominated(limits: list[Limit]) -> tuple[Limit, ...]:
    """Without the rows that another row of the same step implies."""
    kept: dict[int, list[Limit]] = {}
    for limit in sorted(limits, key=lambda limit: (limit.kw, -limit.weights.sum())):
        others = kept.setdefault(limit.step, [])
        implied = (
            (limit.weights <= other.weights * (limit.kw / other.kw if other.kw else 1e6) + 1e-12).all()
            for other in others
        )
        if not any(implied):
            others.append(limit)
    return tuple(limit for step in sorted(kept) for limit in kept[step])
