"""What the user may set."""

from pydantic import BaseModel, Field, PositiveFloat, field_validator


class StationOptions(BaseModel, allow_inf_nan=False):
    budget: float | None = Field(None, ge=0, description="Most investment, for all sites together.")
    charger_kw: tuple[PositiveFloat, ...] | None = Field(
        None,
        min_length=1,
        description="Powers of new chargers to choose from. Default: 50, 100, 150, 250 and 350, or 7.4, 11 and 22 "
        "where most cars park for hours, and those of existing chargers and of the site's `required`.",
    )
    min_waiting_spaces: int = Field(0, ge=0, le=1000, description="Least waiting spaces.")
    min_power_share: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Least power of connection and battery, as a share of what the cars could draw at once. "
        "Default: 0.5, or none where most cars park or a target covers slow charging.",
    )
    waiting_cost_per_hour: float = Field(0, ge=0, description="Penalty on each hour that a driver queues.")
    rejection_cost: float = Field(0, ge=0, description="Penalty on each driver who is turned away or gives up.")
    scenarios: int = Field(24, ge=1, le=366, description="Days on which PV, wind and battery are scheduled.")
    time_limit_seconds: float = Field(120, gt=0, le=1e6, description="After this, the best plan so far is taken.")

    @field_validator("charger_kw", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return [value] if isinstance(value, int | float) else value
