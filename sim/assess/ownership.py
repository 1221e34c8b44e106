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
    "investment", "grant", "loan", "interest", "maintenance", "battery_replacement", "replacement", "residual_value",
)  # fmt: skip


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
            self._maintain(purchase)
            self._wear_out(purchase)
        self.rows["maintenance"][1:] *= costs.escalation.levels("maintenance", self._years)

    def _buy(self, purchase: Purchase, grant: float) -> None:
        paid_at = purchase.paid_year - 1
        self.rows["investment"][paid_at] -= purchase.price
        self.rows["grant"][paid_at] += grant
        self._write_off(purchase.kind, purchase.price - grant, purchase.first_year)
        if loan := self._costs.loan:
            self._borrow(loan, loan.share * (purchase.price - grant), paid_at)

    def _borrow(self, loan: Loan, owed: float, taken_at: int) -> None:
        """Equal yearly payments. The last one, which may be at the project's end, clears the debt."""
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

    def _in_service(self, purchase: Purchase) -> range:
        return range(purchase.first_year, int(min(purchase.end_year, self._years + 1)))

    def _maintain(self, purchase: Purchase) -> None:
        """At the prices of year 1."""
        years = self._in_service(purchase)
        self.rows["maintenance"][years.start : years.stop] -= self._costs.maintenance_rate * purchase.price_in_year_1

    def _wear_out(self, purchase: Purchase) -> None:
        """Replace it whenever it is used up, and sell what is left of the newest when the project ends."""
        costs = self._costs
        years = self._in_service(purchase)
        life = life_years(costs, self._site, purchase.kind)
        newest = purchase
        life_left = 1.0
        if purchase.kind == "battery" or life < math.inf:
            wear, bought = self._wear_and_replacements(purchase.kind, life, years)
            newest = self._replace(purchase, bought)
            life_left += bought.sum() - wear.sum()
        if self._years in years and purchase.kind != WORKS:
            self.rows["residual_value"][-1] += costs.residual_value * newest.price * max(life_left, 0.0)

    def _wear_and_replacements(self, kind: str, life: float, years: range) -> tuple[np.ndarray, np.ndarray]:
        """For each of `years`: the share of a life that it takes, and how many new ones it brings."""
        if kind == "battery":
            cycles = self._battery_cycles[years.start - 1 : years.stop - 1]
            return battery_wear(self._site.battery, cycles), batteries_bought(self._costs, self._site.battery, cycles)
        wear = np.full(len(years), 1 / life)
        return wear, replacements(wear)

    def _replace(self, purchase: Purchase, bought: np.ndarray) -> Purchase:
        """Pay for those `bought` in each year, at its end and at the next year's price. Returns the newest."""
        row = self.rows["battery_replacement" if purchase.kind == "battery" else "replacement"]
        newest = purchase
        for year, count in enumerate(bought.tolist(), purchase.first_year):
            if count:
                price = purchase.price_in_year_1 * self._costs.escalation.level(purchase.kind, year + 1)
                row[year] -= price * count
                self._write_off(purchase.kind, price * count, year + 1)
                if count >= 1:  # else it is one year's share of the wear
                    newest = purchase._replace(price=price, first_year=year + 1)
        return newest


def _grant_shares(costs: Costs, bought: Sequence[Purchase]) -> Iterator[tuple[Purchase, float]]:
    """The earlier stages use up `grant_max` first."""
    left = or_unlimited(costs.grant_max)
    for year, group in groupby(bought, key=lambda purchase: purchase.first_year):
        stage = list(group)
        investment = sum(purchase.price for purchase in stage)
        is_in_time = year <= or_unlimited(costs.grant_until_year)
        share = min(costs.grant_share, left / investment) if is_in_time else 0.0
        left = max(0.0, left - share * investment)
        yield from ((purchase, share) for purchase in stage)


def _depreciation_shares(costs: Costs, life: float) -> np.ndarray:
    """The share of a price that is written off in each year of service."""
    if isinstance(costs.depreciation, tuple):
        return np.array(costs.depreciation)
    years = costs.depreciation or (math.ceil(life) if life < math.inf else costs.years)
    return np.full(years, 1 / years)
