"""The options of `corridor-cover`."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Power = Annotated[float, Field(ge=1, le=10_000, strict=True)]

_DEFAULT_CHARGER_KW = {"car": 50.0, "truck": 250.0}  # Mourad et al. (2021), Table 6
_DEFAULT_SPACES_WITH_WAIT_LIMIT = 10  # assumed


class CoverOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, frozen=True)

    objective: Literal["coverage", "cost"] | None = Field(
        None,
        description="`coverage`: the most trips, then the least cost. `cost`: the least cost, then the most trips. "
        "Default: `cost` if there is a `min_coverage` and no `budget`, else `coverage`.",
    )
    budget: float | None = Field(None, ge=0, le=1e12, strict=True, description="Most investment. Default: unlimited.")
    min_coverage: float = Field(
        0,
        ge=0,
        le=1,
        strict=True,
        description="Least share of trips to cover. With queueing, 1 asks for the peak-hour targets on every path.",
    )
    charger_kw: dict[str, _Power] = Field(
        {}, description="Power of a new charger for each `vehicle_class`. Default: 50 for `car` and 250 for `truck`."
    )
    capacity: Literal["queueing", "daily"] = Field(
        "queueing",
        description="`queueing`: random arrivals, hour by hour. `daily`: a fixed number of vehicles a charger a day.",
    )
    max_loss: float = Field(
        0.05,
        ge=1e-6,
        le=0.5,
        strict=True,
        description="With queueing: share of a fully covered path's drivers who may be lost in its peak hour.",
    )
    max_wait_minutes: float | None = Field(
        None, gt=0, le=1440, strict=True, description="With queueing: longest mean wait at a site in the peak hour."
    )
    waiting_spaces: int | None = Field(
        None,
        ge=0,
        le=1000,
        strict=True,
        description="Waiting spaces at each site that is used; fewer where its room or `max_wait_minutes` demands. "
        "Default: 0, or 10 with `max_wait_minutes`.",
    )
    busy_hours: float = Field(
        12,
        ge=0.1,
        le=24,
        strict=True,
        description="With daily capacity: hours a day that a charger works. 12 gives 36 charges of 20 minutes.",
    )
    gap: float = Field(
        0.001, ge=0, le=0.5, strict=True, description="Stop this close to the proven bound; 0 proves the optimum."
    )
    time_limit_seconds: float = Field(
        60, gt=0, le=1e6, strict=True, description="Longest search in each attempt. The notes say when it is reached."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.objective == "cost" and not self.min_coverage:
            raise ValueError("the objective `cost` needs a min_coverage above 0")
        if self.capacity == "daily" and self.max_wait_minutes is not None:
            raise ValueError("max_wait_minutes needs `capacity: queueing`")
        return self

    @property
    def cost_first(self) -> bool:
        """Whether the least cost is the first objective, and the most trips the second."""
        if self.objective:
            return self.objective == "cost"
        return self.budget is None and self.min_coverage > 0

    @property
    def spaces_per_site(self) -> int:
        """`waiting_spaces`, or its default."""
        if self.waiting_spaces is not None:
            return self.waiting_spaces
        return 0 if self.max_wait_minutes is None else _DEFAULT_SPACES_WITH_WAIT_LIMIT

    @property
    def new_charger_kw(self) -> dict[str, float]:
        """`charger_kw`, with the defaults for the classes that it leaves out."""
        return _DEFAULT_CHARGER_KW | self.charger_kw
