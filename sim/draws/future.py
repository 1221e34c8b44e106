"""One replication's whole life: the values that its uncertain numbers take, and a draw for each year."""

from collections.abc import Callable

from sim.draws.draw import Draw
from sim.draws.inputs import Inputs, with_study
from sim.draws.streams import Purpose, Streams
from sim.draws.uncertain import draw_values, with_values
from sim.study.years import judged_years


class Future:
    """All its years use the same random streams, so they differ only by what the study says of them."""

    def __init__(self, inputs: Inputs, purpose: Purpose, replication: int) -> None:
        self._purpose = purpose
        self._replication = replication
        self.values = draw_values(inputs.uncertain, Streams(inputs.study.campaign.seed, purpose, replication))
        self.inputs = _made_certain(inputs, self.values)
        self._draws: dict[int, Draw] = {}

    def narrowed(self, narrow: Callable[[Inputs], Inputs]) -> "Future":
        """The same future for a part of the study, such as one site."""
        future = Future(narrow(self.inputs), self._purpose, self._replication)
        future.values = self.values
        return future

    def draw(self, year: int = 1) -> Draw:
        if not self.inputs.years_differ:
            year = 1
        if year not in self._draws:
            draw = Draw(self.inputs.in_year(year), self._purpose, self._replication)
            if self._draws:
                draw._share_weather_with(next(iter(self._draws.values())))
            self._draws[year] = draw
        return self._draws[year]


def _made_certain(inputs: Inputs, values: dict[str, float]) -> Inputs:
    return with_study(inputs, with_values(inputs.study, inputs.uncertain, values)) if values else inputs


def median_future(inputs: Inputs) -> Inputs:
    """With each uncertain number at its median."""
    return _made_certain(inputs, {key.name: key.quantile(0.5) for key in inputs.uncertain})


def busiest_year(inputs: Inputs) -> int:
    """Of the years in which a target holds, the first with the most visits."""
    return max(judged_years(inputs.study), key=inputs.expected_visits_in)
