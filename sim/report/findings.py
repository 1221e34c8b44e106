"""What a run found, read once from its small tables: each plan's figures, targets and rank."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow.dataset as ds

from sim.assess.catalogue import format_value
from sim.report import words
from sim.report.words import Mean
from sim.runlog.folder import Folder, overall
from sim.study.study import ALL_SITES

MOST_PLANS = 24  # on the page and in a plot; the tables of the folder have them all
VERDICT_ORDER = {"pass": 0, None: 0, "undecided": 1, "fail": 2}
_UNKNOWN = Mean(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Outcome:
    """How one plan did on one target. A target on each site is shown by its worst site."""

    metric: str
    site: str
    value: Mean
    least: float  # NaN if not set
    most: float
    verdict: str
    sites: int  # that the target was judged at
    sites_alike: int  # of them, with this verdict

    @property
    def miss(self) -> float:
        return _miss(self.value.mean, self.least, self.most)

    @property
    def name(self) -> str:
        where = "each site" if self.sites > 1 else self.site
        return words.label(self.metric) + ("" if self.site == ALL_SITES else f" at {where}")

    def mean_words(self, currency: str) -> str:
        """With more digits if rounding would make the mean look the same as its bound."""
        mean, usual = self.value.mean, format_value(self.metric, self.value.mean)
        for bound in (self.least, self.most):
            if math.isfinite(mean) and mean != bound and format_value(self.metric, bound) == usual:
                digits = 2 + math.ceil(math.log10(max(abs(mean) / abs(mean - bound), 1)))
                return words.exactly(self.metric, mean, currency, min(digits, 15))
        return words.mean_words(self.metric, self.value, currency)

    @property
    def where(self) -> str:
        """Which site's value is shown, if there was a choice."""
        if self.sites == 1:
            return ""
        state = {"pass": "met", "fail": "missed", "undecided": "undecided"}[self.verdict]
        return f"at the worst site, {self.site}; {state} at {self.sites_alike:,} of {self.sites:,} sites"


def _miss(mean: float, least: float, most: float) -> float:
    """How far the mean lies past its bound, relative to the bound. Negative inside the target."""
    sides = ((least - mean, least), (mean - most, most))
    misses = [excess / (abs(bound) or 1) for excess, bound in sides if not math.isnan(bound)]
    return math.inf if math.isnan(mean) else max(misses)


def _outcome(metric: str, rows: pd.DataFrame) -> Outcome:
    whole = rows[rows["site"] == ALL_SITES]  # a lone site repeats the row of the whole study
    rows = whole if len(whole) else rows
    alike = rows[rows["verdict"] == overall(rows["verdict"])]
    row: Any = max(alike.itertuples(), key=lambda row: _miss(row.mean, row.target_min, row.target_max))
    value = Mean(row.mean, row.ci_low, row.ci_high)
    return Outcome(metric, row.site, value, row.target_min, row.target_max, row.verdict, len(rows), len(alike))


def means_by(rows: pd.DataFrame, *keys: str) -> dict[Any, Mean]:
    index = zip(*(rows[key] for key in keys), strict=True) if len(keys) > 1 else rows[keys[0]]
    return dict(zip(index, map(Mean, rows["mean"], rows["ci_low"], rows["ci_high"]), strict=True))


class Findings:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.whole = folder.table("summary", site=ALL_SITES)
        self.study, self.verdicts = folder.study, folder.verdicts
        self.currency = self.study.currency
        self.replications = int(folder.manifest["replications_done"])
        self.metrics: list[str] = list(self.whole["metric"].unique())
        self._values = means_by(self.whole, "plan", "metric")

    def value(self, plan: str, metric: str) -> Mean:
        return self._values.get((plan, metric), _UNKNOWN)

    def difference(self, plan: str, baseline: str, metric: str) -> Mean:
        """`plan` minus `baseline`, pair by pair."""
        return self._differences.get((plan, baseline, metric), _UNKNOWN)

    @cached_property
    def _differences(self) -> dict[tuple[str, str, str], Mean]:
        rows = self.folder._rows("comparisons", ds.field("metric").isin(self.key_metrics))
        return means_by(rows, "plan", "baseline", "metric")

    @cached_property
    def key_metrics(self) -> list[str]:
        """Money, the targets, and the service figures that say something in this study."""
        usual = ("loss_rate", "coverage", "mean_wait_minutes", "stranded_rate", "added_violation_hours")
        perfect = {"coverage": 1.0}
        telling = [
            metric
            for metric in usual
            if any(abs(self.value(plan, metric).mean - perfect.get(metric, 0.0)) > 0 for plan in self.verdicts)
        ]
        if not self.study.paths and "loss_rate" in telling and "coverage" in telling and self._only_the_lost_go_short():
            telling.remove("coverage")
        nobody_gave_up = all(self.value(p, "loss_rate") == self.value(p, "blocking_rate") for p in self.verdicts)
        if "blocking_rate" in self.study.targets and "loss_rate" in telling and nobody_gave_up:
            telling.remove("loss_rate")
        names = ["npv", "capex", *self.study.targets, *telling, "delivered_kwh", "peak_import_kw"]
        return [name for name in dict.fromkeys(names) if name in self.metrics]

    def _only_the_lost_go_short(self) -> bool:
        sums = (self.value(plan, "loss_rate").mean + self.value(plan, "coverage").mean for plan in self.verdicts)
        return all(abs(total - 1) < 0.002 for total in sums)

    @cached_property
    def has_income(self) -> bool:
        """Without any, net present value is only a cost, and nothing is meant to pay back."""
        sources = ("revenue", "export_revenue", "yearly_cash_flow")
        return any(self.value(plan, metric).mean > 0 for plan in self.verdicts for metric in sources)

    def wears_batteries(self, plan: str) -> bool:
        """Whether it pays for new batteries, which the yearly cash flow leaves out."""
        design = self.design(plan)
        kinds = (self.study.sites[site].battery for site in design["site"][design["battery_kwh"] > 0])
        return any(kind.cycle_life or kind.life_years for kind in kinds)

    @cached_property
    def _designs(self) -> dict[str, pd.DataFrame]:
        return {str(plan): rows for plan, rows in self.folder.table("plans").groupby("plan", sort=False)}

    def design(self, plan: str) -> pd.DataFrame:
        """The plan's rows of the `plans` table."""
        return self._designs[plan]

    @cached_property
    def entries(self) -> dict[str, dict[str, Any]]:
        return {entry["name"]: entry for entry in self.folder._entries()}

    @cached_property
    def outcomes(self) -> dict[str, list[Outcome]]:
        """Each plan's targets, in the study's order."""
        rows = self.folder._rows("summary", ds.field("verdict").is_valid())
        groups = dict(iter(rows.groupby(["plan", "metric"])))
        return {
            plan: [_outcome(metric, groups[plan, metric]) for metric in self.study.targets if (plan, metric) in groups]
            for plan in self.verdicts
        }

    @cached_property
    def ranked(self) -> list[str]:
        """The recommended plan, the others that pass, then the rest by how near they come."""

        def rank(plan: str) -> tuple:
            unmet = [outcome for outcome in self.outcomes[plan] if outcome.verdict != "pass"]
            failed = sum(outcome.verdict == "fail" for outcome in unmet)
            npv = self.value(plan, "npv").mean
            nearness = (failed, sum(max(outcome.miss, 0) for outcome in unmet), 0 if math.isnan(npv) else -npv)
            return plan != self.folder.recommended, VERDICT_ORDER[self.verdicts[plan]], *nearness

        return sorted(self.verdicts, key=rank)

    @property
    def lead(self) -> str:
        """The plan that the report is about."""
        return self.ranked[0]

    @property
    def shown(self) -> list[str]:
        return self.ranked[:MOST_PLANS]

    @property
    def periods(self) -> str:
        return words.periods(self.replications, self.study.calendar)
