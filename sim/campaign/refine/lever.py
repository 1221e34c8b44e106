"""One thing that refinement may change in a plan."""

from dataclasses import dataclass
from enum import Enum

from sim.study.values import Choice

Point = tuple[float, ...]  # a value for each lever

_WHOLE_UNITS_FROM = 50  # smaller sizes are in tenths of a kW or kWh


class Kind(Enum):
    COUNT = "count"
    SIZE = "size"
    POLICY = "policy"  # its value is a place in `Lever.names`


@dataclass(frozen=True)
class Lever:
    site: str
    key: str  # a key of `Design`; or `chargers` or `charger_kw`, of one type of new charger
    kind: Kind
    low: float
    high: float
    type: int = 0  # of the site's chargers or turbines
    usual: float = 1.0  # a size of the right order, from which a lever at 0 takes its steps
    least: float = 0.0  # of any that is built at all
    landmarks: tuple[float, ...] = ()  # sizes at which money or service has a kink
    names: tuple[Choice | None, ...] = ()

    def snap(self, value: float) -> float:
        """The nearest value that can be built."""
        if value in self.landmarks:
            return value
        if 0 < value < self.least:
            value = self.least if value > self.least / 2 else 0.0
        is_whole = self.kind != Kind.SIZE or value >= _WHOLE_UNITS_FROM
        rounded = round(value) if is_whole else round(value, 1)
        return float(min(max(rounded, self.low), self.high)) + 0.0  # adding 0 turns -0.0 into 0.0
