"""The settings of a weather file."""

from pydantic import Field

from sim.study.base import Amount, Positive
from sim.study.files.table import TimedFile


class WeatherFile(TimedFile):
    """PVGIS, EPW, TMY3, PVWatts, or a table of time and output per installed kW."""

    year: int | None = None
    """Use only this year of a file that holds several."""
    tilt_degrees: Amount | None = Field(default=None, le=90)
    """Panel tilt, for files with horizontal irradiance. Default: from the latitude."""
    azimuth_degrees: Amount | None = Field(default=None, le=360)
    """Direction that the panels face, clockwise from north. Default: the equator."""
    losses: Amount = Field(default=0.14, lt=1)
    """System losses, for files that give irradiance and not output."""
    system_kw: Positive | None = None
    """Size of the system whose output the file gives, where the file does not say."""
