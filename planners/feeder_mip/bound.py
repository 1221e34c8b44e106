"""Lower bounds on the objective: what any duals prove (Lagrangian relaxation), and Benders cuts made of them."""

import math
from dataclasses import dataclass, replace

import numpy as np
from ortools.math_opt.python import mathopt

from planners.feeder_mip import lattice
from planners.feeder_mip.case import Case
from planners.feeder_mip.exact import add_investment, try_highs
from planners.feeder_mip.pricing import Duals, PricingProblem

_MOST_NODES = 1000  # assumed. The bound holds wherever the search stops.


@dataclass(frozen=True)
class Cut:
    """For any numbers of chargers n: objective >= investment(n) + constant - rents @ n."""

    constant: float
    rents: np.ndarray  # for each site: what one more charger would be worth

    @classmethod
    def of(cls, case: Case, duals: Duals, pricing_cost: float) -> "Cut":
        """`pricing_cost` is the least that the cars can pay at these duals."""
        limits_kw = np.array([limit.kw for limit in case.limits])
        worth_of_limits = case.days * float(duals.limits @ limits_kw)
        return cls(pricing_cost - worth_of_limits, duals.charger_rents(case))

    def lower_bound(self, case: Case) -> float:
        """The least of the right-hand side, over all numbers of chargers."""
        total = self.constant
        for site, rent in zip(case.sites, self.rents, strict=True):
            # Once a site is opened its cost is linear, so the least lies at no new charger, the fewest or the most.
            fewest_if_opened = min(site.built(site.existing + 1), site.most)
            total += min(site.cost(count) - rent * count for count in (site.existing, fewest_if_opened, site.most))
        return total


def proven_cut(case: Case, duals: Duals) -> Cut:
    """A cut that holds for every true schedule, since it is priced on the relaxed lattices."""
    pricing = PricingProblem(case, duals)
    cost = sum(float(pricing.solve(paths, alike_days=True) @ weight) for paths, weight in lattice.relaxed(case))
    return Cut.of(case, duals, cost)


def proves_infeasible(case: Case, duals: Duals) -> bool:
    """If everything were free, a plan would cost 0. So a bound above 0 means that there is none."""
    free_sites = tuple(replace(site, price=0.0, opening_cost=0.0) for site in case.sites)
    free = replace(case, sites=free_sites, kw_price=np.zeros_like(case.kw_price))
    rounding_error = 1e-6 * (duals.chargers.sum() + duals.limits.sum() + 1)
    return proven_cut(free, duals).lower_bound(free) > rounding_error


def rounded_up(case: Case, bound: float) -> float:
    """If the objective only counts chargers of one price, every plan costs a multiple of it. So may the bound."""
    prices = {site.price for site in case.sites if site.most_new > 0}
    has_other_costs = case.kw_price.any() or any(site.opening_cost for site in case.sites)
    if has_other_costs or len(prices) != 1 or 0 in prices:
        return bound
    (price,) = prices
    return price * math.ceil(max(bound, 0) / price - 1e-5)  # a solver's tolerance must not add a charger


def solve_benders_master(case: Case, cuts: list[Cut]) -> tuple[np.ndarray | None, float]:
    """The whole numbers of chargers that look best under all these cuts, and the bound that they prove."""
    model = mathopt.Model()
    investment, builds = add_investment(model, case.sites)
    counts = [site.existing + build.new for site, build in zip(case.sites, builds, strict=True)]
    # The rest of the objective is counted from the first cut and in chargers, so that HiGHS sees numbers near 1.
    origin = cuts[0].constant
    scale = case.top_charger_price
    rest = model.add_variable()
    for cut in cuts:
        rents = mathopt.fast_sum(rent / scale * count for rent, count in zip(cut.rents, counts, strict=True))
        model.add_linear_constraint(rest + rents >= (cut.constant - origin) / scale)
    model.minimize(investment / scale + rest)

    result = try_highs(model, mathopt.SolveParameters(relative_gap_tolerance=1e-6, node_limit=_MOST_NODES))
    if result is None or not result.has_primal_feasible_solution():
        return None, -math.inf
    values = result.variable_values()
    chargers = np.array([round(mathopt.evaluate_expression(count, values)) for count in counts])
    return chargers, origin + scale * result.termination.objective_bounds.dual_bound
