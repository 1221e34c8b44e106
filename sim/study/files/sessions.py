"""The settings of a session log."""

from typing import Literal, Self

from pydantic import model_validator

from sim.study.base import wrong
from sim.study.files.table import TimedFile


class SessionFile(TimedFile):
    """A log of charging sessions."""

    energy_unit: Literal["Wh", "kWh"] | None = None
    """Unit of energy columns whose header has none."""
    power_unit: Literal["W", "kW"] | None = None
    """Unit of power columns whose header has none."""
    duration_unit: Literal["seconds", "minutes", "hours", "days"] | None = None
    """Unit of duration columns whose header has none."""
    cumulative: bool | None = None
    """Whether the energy column is a meter's reading after each session. Needed where it only rises."""

    @model_validator(mode="after")
    def _times_are_instants(self) -> Self:
        if self.time_marks is not None:
            raise wrong("is for prices, loads and weather; the times of a session are instants", "time_marks")
        return self
