"""What any set of prices proves about the best plan (Lagrangian relaxation)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from ortools.math_opt.python import mathopt

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.exact import add_investment, try_highs
from planners.feeder_mip.market import Market, Prices


@dataclass(frozen=True)
class Cut:
    """No plan costs less than its investment, plus `rest`, less `rents` times its chargers."""

    rest: float
    rents: np.ndarray

    @classmethod
    def of(cls, case: Case, prices: Prices, paid: float) -> "Cut":
        """`paid` is the least that the cars can pay at these prices."""
        earned = case.days * float(prices.limits @ np.array([limit.kw for limit in case.limits]))
        return cls(paid - earned, case.days * prices.chargers.sum(axis=1))

    def lowest(self, case: Case) -> float:
        """Over all numbers of chargers."""
        total = self.rest
        for site, rent in zip(case.sites, self.rents, strict=True):
            corners = site.existing, min(site.built(site.existing + 1), site.most), site.most
            total += min(site.cost(count) - rent * count for count in corners)
        return total


def proven_cut(case: Case, prices: Prices) -> Cut:
    market = Market(case, prices)
    paid = sum(float(market.answer(paths, alike_days=True) @ weight) for paths, weight in lattice.relaxed(case))
    return Cut.of(case, prices, paid)


def proves_infeasible(case: Case, prices: Prices) -> bool:
    """If everything were free, a plan would cost 0. So a bound above 0 means that there is none."""
    sites = tuple(replace(site, price=0.0, opening_cost=0.0) for site in case.sites)
    free = replace(case, sites=sites, kw_price=np.zeros_like(case.kw_price))
    return proven_cut(free, prices).lowest(free) > 1e-6 * (prices.chargers.sum() + prices.limits.sum() + 1)


def best_whole_counts(case: Case, cuts: list[Cut]) -> tuple[np.ndarray | None, float]:
    """The whole numbers of chargers that look best under all these cuts, and the bound that they prove."""
    model = mathopt.Model()
    investment, built = add_investment(model, case.sites)
    counts, rest = [site.existing + new for site, (new, _) in zip(case.sites, built, strict=True)], model.add_variable()
    # Counted from the first cut and in chargers, so that HiGHS sees numbers near 1.
    base, scale = cuts[0].rest, max(site.price for site in case.sites)
    for cut in cuts:
        rent = mathopt.fast_sum(rent / scale * count for rent, count in zip(cut.rents, counts, strict=True))
        model.add_linear_constraint(rest + rent >= (cut.rest - base) / scale)
    model.minimize(investment / scale + rest)
    result = try_highs(model, mathopt.SolveParameters(relative_gap_tolerance=1e-6, node_limit=1000))
    if result is None or not result.has_primal_feasible_solution():
        return None, -math.inf
    values = result.variable_values()
    whole = np.array([round(mathopt.evaluate_expression(count, values)) for count in counts])
    return whole, base + scale * result.termination.objective_bounds.dual_bound
