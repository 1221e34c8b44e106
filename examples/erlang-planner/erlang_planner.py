"""An example of a planner that ships as a package."""

from pydantic import BaseModel, Field

from sim import Design, NoFeasiblePlan, Plan, Planner, Problem, Proposal


class ErlangB(Planner):
    """The fewest chargers that turn few drivers away in the peak hour, by Erlang's loss formula."""

    name = "erlang-b"

    class Options(BaseModel):
        charger_kw: float = Field(150, gt=0, description="Power of each charger.")
        peak_blocking: float = Field(0.1, gt=0, lt=1, description="Share turned away in the peak hour.")

    def propose(self, problem: Problem) -> Proposal:
        rates = [rate for rate in problem.arrival_rates() if rate is not None]
        if len(problem.study.sites) > 1 or len(rates) != len(problem.study.demand):
            raise NoFeasiblePlan("it plans one site with Poisson demand")
        hours = problem.draws[0].arrivals.energy_kwh.mean() / self.options.charger_kw
        load = hours * max(sum(hour) for hour in zip(*rates, strict=True))
        count, blocked = 0, 1.0
        while blocked > self.options.peak_blocking:
            count += 1
            blocked = load * blocked / (count + load * blocked)
        count += len(problem.history)  # one more for each round that missed a target
        design = Design.model_validate({"chargers": [{"count": count, "kw": self.options.charger_kw}]})
        return Proposal(Plan(sites=dict.fromkeys(problem.study.sites, design)))
