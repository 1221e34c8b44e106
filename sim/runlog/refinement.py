"""What refinement did to a proposal, as `plans.json` keeps it. All its figures are from training periods."""

from typing import Literal

from pydantic import BaseModel


class Easing(BaseModel):
    """A target or limit that binds, and what a plan gained in simulation once it was eased."""

    key: str  # such as `targets.loss_rate.max`, `room.pv_kw`, `grid.import_kw`, `required.kw_each` or `budget`
    sites: list[str] = []  # where it was eased; none for the study as a whole
    value: float | None  # None if it differs between those sites, like the next
    eased_to: float | None
    npv_gain: float  # 0 if no better plan was found


class Figure(BaseModel):
    """The mean of a metric, at the worst of the places where its target applies."""

    metric: str
    proposed: float | None  # None where there was nothing to measure, like the next
    refined: float | None


class Refinement(BaseModel):
    proposal: str | None  # the name of the entry that it began from; None if the planner proposed nothing
    engine: Literal["simpy", "compiled"]
    designs: int  # that were simulated
    periods: int  # on which the proposal and the refined plan were compared
    work_share: float  # of the work that it was allowed
    ran_out_of_work: bool  # it still had moves to try
    figures: list[Figure]  # `npv` and `capex` in a study with costs, and each target
    npv_gain: tuple[float, float, float] | None  # the paired mean, and its 95% interval
    proposal_was_safe: bool  # it met every target, with the margin that a verdict needs
    is_safe: bool  # the same of the refined plan
    counts_penalties: bool = False  # plans were compared, and easings are valued, by NPV less the planner's penalties
    needed_budget: float | None = None  # if the budget cannot meet the targets: the cheapest plan found that does
    easings: list[Easing] = []
