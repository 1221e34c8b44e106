"""The settings of a weather file."""

from pydantic import Field

from sim.study.base import Amount, Number, Positive
from sim.study.files.table import TimedFile


class WeatherFile(TimedFile):
    """PVGIS, EPW, TMY3, NSRDB, PVWatts, or a table of time and output per installed kW."""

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
    latitude: Number | None = Field(default=None, ge=-90, le=90)
    """Degrees north, in place of the file's own."""
    longitude: Number | None = Field(default=None, ge=-180, le=180)
    """Degrees east, in place of the file's own."""
    shift_minutes: Number | None = Field(default=None, ge=-1440, le=1440)
    """Move the file's times later by this much. Default: by up to 42 minutes, if its irradiance shows the need."""
