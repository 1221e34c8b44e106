"""What a run found in each year, where its years differ."""

from functools import cached_property

import pandas as pd
import pyarrow.dataset as ds

from sim.report import words
from sim.report.outcome import Outcome, outcome_of
from sim.report.words import UNKNOWN, Mean
from sim.runlog.folder import Folder, overall
from sim.study.study import ALL_SITES


class Years:
    """From the table `years`. Figures are for the study as a whole, unless they name a site."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.logged = folder.study.campaign.logged_year
        self.every = range(1, folder.study.years + 1)
        rows = folder._rows("years", ds.field("site") == ALL_SITES)
        keys = list(zip(rows["plan"], rows["metric"], rows["year"], strict=True))
        self._values = dict(zip(keys, map(Mean, rows["mean"], rows["ci_low"], rows["ci_high"]), strict=True))
        self._simulated = dict(zip(keys, rows["simulated"], strict=True))

    def value(self, plan: str, metric: str, year: int) -> Mean:
        return self._values.get((plan, metric, year), UNKNOWN)

    def series(self, plan: str, metric: str) -> list[Mean]:
        """From year 1."""
        return [self.value(plan, metric, year) for year in self.every]

    def simulated_share(self, plan: str, year: int) -> float:
        """Of the replications. The others interpolated this year."""
        return float(self._simulated[plan, "arrivals", year])

    def at_sites(self, plan: str, year: int) -> pd.DataFrame:
        """One year's rows, with those of each site."""
        return self._folder._rows("years", (ds.field("plan") == plan) & (ds.field("year") == year))

    @cached_property
    def _judged(self) -> pd.DataFrame:
        return self._folder._rows("years", ds.field("verdict").is_valid())

    @cached_property
    def _verdicts(self) -> dict[tuple[str, int], str]:
        return dict(self._judged.groupby(["plan", "year"])["verdict"].agg(overall))

    @property
    def has_targets(self) -> bool:
        """A target on a figure that spans the life, such as NPV, is in no year."""
        return not self._judged.empty

    def verdict(self, plan: str, year: int) -> str | None:
        return self._verdicts.get((plan, year))

    def with_verdict(self, plan: str, verdict: str | None) -> list[int]:
        return [year for year in self.every if self.verdict(plan, year) == verdict]

    def outcomes(self, plan: str, metric: str) -> dict[int, Outcome]:
        """Of one target, by the years in which it must hold."""
        target = self._folder.study.targets[metric]
        rows = self._judged[(self._judged["plan"] == plan) & (self._judged["metric"] == metric)]
        rows = rows.assign(target_min=target.min, target_max=target.max)
        rows = rows.astype({"target_min": float, "target_max": float})
        return {int(year): outcome_of(metric, of_year) for year, of_year in rows.groupby("year")}

    @property
    def target_metrics(self) -> list[str]:
        """In the study's order."""
        judged = set(self._judged["metric"])
        return [metric for metric in self._folder.study.targets if metric in judged]

    def runs_out(self, plan: str) -> int | None:
        """The first year in which it misses a target."""
        return min(self.with_verdict(plan, "fail"), default=None)

    def first_in_doubt(self, plan: str) -> int | None:
        """The first undecided year, if it comes before the plan runs out."""
        first = min(self.with_verdict(plan, "undecided"), default=None)
        runs_out = self.runs_out(plan)
        return first if first and (runs_out is None or first < runs_out) else None

    def lasting_words(self, plan: str) -> str:
        """Such as `runs out in year 4`, with the plan as its subject. Empty if it holds in every year."""
        failed = self.with_verdict(plan, "fail")
        in_doubt = self.first_in_doubt(plan)
        if not failed:
            return {None: "", 1: "may fall short from year 1"}.get(in_doubt, f"may run out in year {in_doubt}")
        text = "falls short from year 1" if failed[0] == 1 else f"runs out in year {failed[0]}"
        if in_doubt:
            text += f", or perhaps in year {in_doubt}, which is undecided"
        if again := [year for year in self.with_verdict(plan, "pass") if year > failed[0]]:
            text += f", but holds in {words.year_list(again)}"
        return text
