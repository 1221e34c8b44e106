"""What a study may set for the search planners."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class SearchOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, strict=True)

    budget: float | None = Field(default=None, gt=0, description="Most to invest. Default: no limit.")
    min_charger_kw: float | None = Field(
        default=None, ge=1, le=10_000, description="Least charger power. Default: 22, or 3.7 where cars park for hours."
    )
    max_charger_kw: float | None = Field(
        default=None,
        ge=1,
        le=10_000,
        description="Most charger power. Default: the fastest car's, up to 350, or up to 22 where cars park for hours.",
    )
    min_power_share: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Least supply, as a share of what the cars could draw at once. Default: 0.5, or 0 where cars park "
        "for hours or a target sees slow charging.",
    )
    population: int | None = Field(
        default=None,
        ge=4,
        le=1000,
        description="Designs in each generation. Default: 24, or 40 with `refine: false`, "
        "or 12 if exploring needs the engine or a power flow.",
    )
    generations: int | None = Field(
        default=None,
        ge=1,
        le=1000,
        description="Generations. Default: 12, or 25 with `refine: false`, "
        "or 8 if exploring needs the engine or a power flow.",
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_charger_kw and self.max_charger_kw and self.min_charger_kw > self.max_charger_kw:
            raise ValueError("max_charger_kw must not be below min_charger_kw")
        return self


class GeneticOptions(SearchOptions):
    operators: Literal["standard", "paper"] = Field(
        default="standard",
        description="`standard` is simulated binary crossover with polynomial mutation; `paper` is the crossover "
        "and mutation of Domínguez-Navarro et al.",
    )
