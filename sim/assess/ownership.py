"""The cash that comes of owning equipment: its price, grant, loan, upkeep, replacement and residual value.

Column t of a row is the end of year t, which is also the start of year t + 1.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from sim.assess.wear import batteries_bought, battery_wear, replacements
from sim.study.costs import Costs
from sim.study.purchases import WORKS, Purchase, life_years
from sim.study.site import Site, or_unlimited
from sim.study.terms import Loan

_ITEMS = (
    "investment",
    "grant",
    "loan",
    "interest",
    "maintenance",
    "battery_replacement",
    "replacement",
    "residual_value",
)


class Ownership:
    """`rows` has the cash by item, where money paid is negative. `write_offs` is the depreciation in each year."""

    def __init__(self, costs: Costs, site: Site, bought: Sequence[Purchase], battery_cycles: np.ndarray) -> None:
        """`battery_cycles` has the full cycles in each year of the project."""
        self._costs = costs
        self._site = site
        self._battery_cycles = battery_cycles
        self._years = len(battery_cycles)
        self.rows = {item: np.zeros(1 + self._years) for item in _ITEMS}
        self.write_offs = np.zeros(1 + self._years)
        for purchase, grant_share in _grant_shares(costs, [purchase for purchase in bought if purchase.price]):
            self._buy(purchase, grant_share * purchase.price)
            self._keep_up(purchase)
        self.rows["maintenance"][1:] *= costs.escalation.levels("maintenance", self._years)

    def _buy(self, purchase: Purchase, grant: float) -> None:
        paid_at = purchase.paid_year - 1
        self.rows["investment"][paid_at] -= purchase.price
        self.rows["grant"][paid_at] += grant
        self._write_off(purchase.kind, purchase.price - grant, purchase.first_year)
        if loan := self._costs.loan:
            self._borrow(loan, loan.share * (purchase.price - grant), paid_at)

    def _borrow(self, loan: Loan, owed: float, taken_at: int) -> None:
        annuity_factor = sum((1 + loan.rate) ** -year for year in range(1, loan.years + 1))
        payment = owed / annuity_factor
        self.rows["loan"][taken_at] += owed
        last_year = min(taken_at + loan.years, self._years)
        for year in range(taken_at + 1, last_year + 1):
            interest = loan.rate * owed
            repaid = owed if year == last_year else payment - interest
            self.rows["interest"][year] -= interest
            self.rows["loan"][year] -= repaid
            owed -= repaid

    def _write_off(self, kind: str, amount: float, first_year: int) -> None:
        """What is not yet written off when the project ends is written off then."""
        if not self._costs.tax_rate:
            return
        shares = _depreciation_shares(self._costs, life_years(self._costs, self._site, kind))
        in_time = shares[: self._years + 1 - first_year]
        self.write_offs[first_year : first_year + len(in_time)] += amount * in_time
        self.write_offs[-1] += amount * shares[len(in_time) :].sum()

    def _keep_up(self, purchase: Purchase) -> None:
        """From its first year to its last."""
        costs = self._costs
        years = np.arange(purchase.first_year, int(min(purchase.end_year, self._years + 1)))
        self.rows["maintenance"][years] -= costs.maintenance_rate * purchase.price_in_year_1
        life = life_years(costs, self._site, purchase.kind)
        if purchase.kind == "battery":
            cycles = self._battery_cycles[years - 1]
            wear = battery_wear(self._site.battery, cycles)
            bought = batteries_bought(costs, self._site.battery, cycles)
        elif life < math.inf:
            wear = np.full(len(years), 1 / life)
            bought = replacements(wear)
        else:
            wear = bought = np.zeros(len(years))
        last_price, new_from_year = self._replace(purchase, years, bought)
        if costs.residual_value and purchase.end_year > self._years and purchase.kind != WORKS:
            life_left = 1 + bought.sum() - wear.sum()
            if life == math.inf:  # it counts as lasting as long as the project
                life_left = min(life_left, (new_from_year - 1) / self._years)
            self.rows["residual_value"][-1] += costs.residual_value * last_price * max(life_left, 0.0)

    def _replace(self, purchase: Purchase, years: np.ndarray, bought: np.ndarray) -> tuple[float, int]:
        """Each is paid for at the end of its year. Returns the price of the newest, and its first year."""
        row = self.rows["battery_replacement" if purchase.kind == "battery" else "replacement"]
        newest = purchase.price, purchase.first_year
        for place in np.flatnonzero(bought).tolist():
            next_year = int(years[place]) + 1
            price = purchase.price_in_year_1 * self._costs.escalation.level(purchase.kind, next_year)
            row[next_year - 1] -= price * bought[place]
            self._write_off(purchase.kind, price * bought[place], next_year)
            if bought[place] >= 1:  # else it is one year's share of the wear
                newest = price, next_year
        return newest


def _grant_shares(costs: Costs, bought: Sequence[Purchase]) -> Iterator[tuple[Purchase, float]]:
    """The earlier stages use up `grant_max` first."""
    left = or_unlimited(costs.grant_max)
    for year, group in groupby(bought, key=lambda purchase: purchase.first_year):
        stage = list(group)
        investment = sum(purchase.price for purchase in stage)
        share = min(costs.grant_share, left / investment) if year <= or_unlimited(costs.grant_until_year) else 0.0
        left -= share * investment
        yield from ((purchase, share) for purchase in stage)


def _depreciation_shares(costs: Costs, life: float) -> np.ndarray:
    if isinstance(costs.depreciation, tuple):
        return np.array(costs.depreciation)
    years = costs.depreciation or (math.ceil(life) if life < math.inf else costs.years)
    return np.full(years, 1 / years)
