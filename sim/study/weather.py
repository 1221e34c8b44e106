"""Sun and wind at a site."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, Tag, model_validator

from sim.study.base import Amount, Efficiency, Model, Name, Number, Positive, Share, either, has_key, wrong
from sim.study.files import TimedFile, WeatherFile

Season = Literal["winter", "spring", "summer", "autumn"]
SEASONS: tuple[Season, ...] = get_args(Season)


class CloudTable(Model):
    """Cloudiness scenarios. Output is the clear-sky output times one minus the cloudiness."""

    cloudiness: tuple[Share, ...] = (0.125, 0.375, 0.625, 0.875)
    """Cloudiness of each scenario."""
    seasons: dict[Season, tuple[Amount, ...]]
    """Weight of each scenario in each season; winter is December to February."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for season in SEASONS:
            weights = self.seasons.get(season, ())
            if len(weights) != len(self.cloudiness) or not sum(weights):
                raise wrong(f"needs {len(self.cloudiness)} weights that are not all 0", "seasons", season)
        return self


class CloudFile(TimedFile):
    """A history of time and cloudiness, clustered by k-means for each season and three-hour period."""

    scenarios: int = Field(default=4, ge=1, le=20)
    """Number of clusters."""
    unit: Literal["share", "percent", "okta"] | None = None
    """Unit of the cloudiness, where the header does not say."""


def _cloud_form(value: object) -> str | None:
    if not isinstance(value, dict | Model):
        return None
    return "<file>" if has_key(value, "file") else "<table>"


Clouds = Annotated[
    Annotated[CloudTable, Tag("<table>")] | Annotated[CloudFile, Tag("<file>")],
    either(_cloud_form, "{seasons: ...} or {file: ...}"),
]


class SolarModel(Model):
    """Clear-sky sun at a place, dimmed by random clouds."""

    latitude: Number = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: Number = Field(ge=-180, le=180)
    """Degrees east."""
    tilt_degrees: Amount | None = Field(default=None, le=90)
    """Panel tilt. Default: from the latitude."""
    azimuth_degrees: Amount | None = Field(default=None, le=360)
    """Direction that the panels face, clockwise from north. Default: the equator."""
    losses: Amount = Field(default=0.14, lt=1)
    """System losses."""
    clearness: Efficiency | None = None
    """Mean output as a share of clear-sky output; 1 is no cloud. Default: 0.7, with a warning."""
    kwh_per_kw_year: Positive | None = None
    """Mean yearly yield, from which `clearness` is worked out."""
    clouds: Clouds | None = None
    """Cloudiness scenarios, in place of `clearness`."""

    @model_validator(mode="after")
    def _one_climate(self) -> Self:
        given = [value for value in (self.clearness, self.kwh_per_kw_year, self.clouds) if value is not None]
        if len(given) > 1:
            raise wrong("give only one of clearness, kwh_per_kw_year and clouds")
        return self


class SolarFile(WeatherFile):
    """Sun from a weather file. With several years, each replication gets one."""

    shuffle: bool = True
    """With one whole year, shuffle its days within each fortnight for every replication but the first."""


def _solar_form(value: object) -> str | None:
    if not isinstance(value, dict | Model):
        return None
    has_place = has_key(value, "latitude") or has_key(value, "longitude")
    return "<model>" if has_place and not has_key(value, "file") else "<file>"


Solar = Annotated[
    Annotated[SolarModel, Tag("<model>")] | Annotated[SolarFile, Tag("<file>")],
    either(_solar_form, "{file: ...} or {latitude: ..., longitude: ...}"),
]


class Farm(Model):
    """An existing PV farm. Each site that it feeds gets a fixed share of its output."""

    solar: Solar
    """Its sun."""
    area_m2: Positive
    """Panel area."""
    efficiency: Efficiency
    """Share of the irradiance that becomes power, before the losses under `solar`."""

    @property
    def kw(self) -> float:
        """Installed power, at the standard irradiance of 1 kW a square metre."""
        return self.area_m2 * self.efficiency


class Turbine(Model):
    """A type of wind turbine."""

    kw: Positive
    """Rated power."""
    # The default curve is assumed.
    curve: tuple[tuple[Amount, Share], ...] = ((3, 0), (5, 0.06), (7, 0.19), (9, 0.41), (11, 0.77), (12, 1), (25, 1))
    """Points of [wind speed in m/s, share of rated power]. Outside them the turbine stands still."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        speeds = [speed for speed, _ in self.curve]
        if len(speeds) < 2 or speeds != sorted(set(speeds)):
            raise wrong("needs two or more points with rising wind speeds", "curve")
        return self


class Wind(Model):
    """Weibull wind speeds at hub height, one for each hour."""

    mean_speed_m_s: Positive
    """Mean speed."""
    shape: Number = Field(default=2, ge=0.5, le=10)
    """Weibull shape."""
    correlation: Amount = Field(default=0, lt=1)
    """Correlation from one hour to the next; 0 is independent, real wind is near 0.9."""
    turbines: dict[Name, Turbine] = Field(min_length=1)
    """The types that a plan may use."""
