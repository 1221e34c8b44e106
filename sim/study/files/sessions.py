"""The settings of a session log."""

from typing import Literal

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
