"""What a run found, read once from its small tables: each plan's figures, targets and rank."""

import math
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import pyarrow.dataset as ds

from sim.assess.hidden_failures import HiddenFailure, hidden_failure
from sim.assess.intervals import Estimate
from sim.campaign.entries import Entry
from sim.report import words
from sim.report.outcome import Outcome, outcome_of
from sim.report.policies import Policies, kinds_that_differ
from sim.report.words import UNKNOWN, Mean
from sim.runlog.folder import Folder
from sim.study.campaign import cuts_off_load
from sim.study.study import ALL_SITES

MOST_PLANS = 24  # assumed to fit the page and a plot; the tables of the folder have them all
VERDICT_ORDER = {"pass": 0, None: 0, "undecided": 1, "fail": 2}  # best first; None is a plan with no targets
PASSING = ("pass", None)

# Service metrics, each with its value when there is nothing to report.
_PERFECT_SERVICE = {
    "loss_rate": 0.0,
    "coverage": 1.0,
    "mean_wait_minutes": 0.0,
    "stranded_rate": 0.0,
    "unserved_load_kwh": 0.0,
    "added_violation_hours": 0.0,
}
_NEGLIGIBLE_SHARE = 0.002  # assumed


def means_by(rows: pd.DataFrame, *key_columns: str) -> dict[tuple, Mean]:
    """The mean and interval of each row, by the row's values in `key_columns`."""
    keys = zip(*(rows[column] for column in key_columns), strict=True)
    means = map(Mean, rows["mean"], rows["ci_low"], rows["ci_high"])
    return dict(zip(keys, means, strict=True))


class _Rank(NamedTuple):
    """What plans are sorted by, in this order. Less is better."""

    not_recommended: bool
    verdict: int
    cuts_off_load: bool
    failed_targets: int
    total_miss: float
    negative_npv: float


class Findings:
    """The figures of a finished run. They are for the study as a whole, unless they name a site."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.summary = folder.table("summary", site=ALL_SITES)
        self.study = folder.study
        self.verdicts = folder.verdicts
        self.short_of_budget = folder._short_of_budget
        self.currency = self.study.currency
        self.replications = int(folder.manifest["replications_done"])
        self.metrics: list[str] = list(self.summary["metric"].unique())
        self._values = means_by(self.summary, "plan", "metric")

    def value(self, plan: str, metric: str) -> Mean:
        """NaN throughout if the run has no such metric."""
        return self._values.get((plan, metric), UNKNOWN)

    @cached_property
    def counts_what_stands(self) -> bool:
        """Whether money is told against keeping existing chargers. A run from an older version cannot tell that."""
        return self.study.has_existing_chargers and "npv_added" in self.metrics

    @property
    def gain_metric(self) -> str:
        """What a plan is worth. Where nothing stands, the two are the same."""
        return "npv_added" if self.counts_what_stands else "npv"

    @property
    def yearly_gain_metric(self) -> str:
        return "yearly_cash_flow_added" if self.counts_what_stands else "yearly_cash_flow"

    def cuts_off_load(self, plan: str) -> bool:
        return cuts_off_load(self.value(plan, "unserved_load_kwh").mean)

    def is_usable(self, plan: str) -> bool:
        """Whether it could be recommended."""
        return self.verdicts[plan] in PASSING and not self.cuts_off_load(plan) and plan not in self.short_of_budget

    def standing(self, plan: str) -> str | None:
        """Its verdict, except that the best plan within too small a budget fails, however lucky it was."""
        return "fail" if plan in self.short_of_budget else self.verdicts[plan]

    def hidden_failure(self, plan: str, outcome: Outcome) -> HiddenFailure | None:
        """Why a target is not met, if that is for something that its metric does not count."""
        if outcome.verdict == "pass" or outcome.is_missed_on_its_number:
            return None
        means = means_by(self.folder.table("summary", plan=plan), "site", "metric")
        estimates = {key: Estimate(*value, self.replications) for key, value in means.items()}
        return hidden_failure(self.study, estimates, outcome.site, outcome.metric)

    def difference(self, plan: str, baseline: str, metric: str) -> Mean:
        """`plan` minus `baseline` in one of `key_metrics`, paired by replication."""
        return self._differences.get((plan, baseline, metric), UNKNOWN)

    @cached_property
    def _differences(self) -> dict[tuple[str, str, str], Mean]:
        rows = self.folder._rows("comparisons", ds.field("metric").isin(self.key_metrics))
        return means_by(rows, "plan", "baseline", "metric")

    @cached_property
    def key_metrics(self) -> list[str]:
        """Money, the targets, and the service figures that say something in this study."""
        service = [metric for metric in _PERFECT_SERVICE if self._is_imperfect_in_some_plan(metric)]
        if "loss_rate" in service:
            if "coverage" in service and not self.study.paths and self._coverage_repeats_loss_rate():
                service.remove("coverage")
            if "blocking_rate" in self.study.targets and self._nobody_gave_up():
                service.remove("loss_rate")  # it repeats the target
        names = [self.gain_metric, "capex", *self.study.targets, *service, "delivered_kwh", "peak_import_kw"]
        return [name for name in dict.fromkeys(names) if name in self.metrics]

    def _is_imperfect_in_some_plan(self, metric: str) -> bool:
        means = (self.value(plan, metric).mean for plan in self.verdicts)
        return any(mean != _PERFECT_SERVICE[metric] and not math.isnan(mean) for mean in means)

    def _coverage_repeats_loss_rate(self) -> bool:
        """It does if the lost drivers are the only ones who go short of charge."""
        sums = (self.value(plan, "loss_rate").mean + self.value(plan, "coverage").mean for plan in self.verdicts)
        return all(abs(total - 1) < _NEGLIGIBLE_SHARE for total in sums)

    def _nobody_gave_up(self) -> bool:
        return all(self.value(plan, "loss_rate") == self.value(plan, "blocking_rate") for plan in self.verdicts)

    @cached_property
    def has_income(self) -> bool:
        """Without any, net present value is only a cost, and nothing is meant to pay back."""
        sources = ("revenue", "export_revenue", "yearly_cash_flow")
        return any(self.value(plan, metric).mean > 0 for plan in self.verdicts for metric in sources)

    def wears_batteries(self, plan: str) -> bool:
        """Whether it pays for new batteries, which the yearly cash flow leaves out."""
        design = self.design(plan)
        sites_with_one = design.loc[design["battery_kwh"] > 0, "site"]
        batteries = (self.study.sites[site].battery for site in sites_with_one)
        return any(battery.cycle_life or battery.life_years for battery in batteries)

    @cached_property
    def _designs(self) -> dict[str, pd.DataFrame]:
        return {str(plan): rows for plan, rows in self.folder.table("plans").groupby("plan", sort=False)}

    def design(self, plan: str) -> pd.DataFrame:
        """The plan's rows of the `plans` table."""
        return self._designs[plan]

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """The entries of `plans.json`, by the plan's name."""
        return {entry["name"]: Entry.model_validate(entry) for entry in self.folder._entries()}

    def policies(self, plan: str) -> Policies:
        return Policies(self.study, self.entries[plan].plan)

    def policy_phrases(self, plan: str) -> list[str]:
        """Its policies, of the kinds in which some judged plan departs from its site."""
        return self.policies(plan).phrases(self._chosen_kinds)

    @cached_property
    def _chosen_kinds(self) -> list[str]:
        return kinds_that_differ([self.policies(plan) for plan in self.verdicts])

    @cached_property
    def predictions(self) -> dict[tuple[str, str], float]:
        """What the planners predicted for the plans that are shown, by plan and metric."""
        rows = self.summary[self.summary["predicted"].notna() & self.summary["plan"].isin(self.shown)]
        return {(row.plan, row.metric): row.predicted for row in rows.itertuples()}

    @cached_property
    def outcomes(self) -> dict[str, list[Outcome]]:
        """Each plan's targets, in the study's order."""
        rows = self.folder._rows("summary", ds.field("verdict").is_valid())
        found = {}
        for (plan, metric), judged in rows.groupby(["plan", "metric"]):
            found[plan, metric] = outcome_of(metric, judged)
        outcomes = {}
        for plan in self.verdicts:
            outcomes[plan] = [found[plan, metric] for metric in self.study.targets if (plan, metric) in found]
        return outcomes

    @cached_property
    def ranked(self) -> list[str]:
        """The recommended plan, the others that pass, then the rest by how near they come."""
        return sorted(self.verdicts, key=self._rank)

    def _rank(self, plan: str) -> _Rank:
        unmet = [outcome for outcome in self.outcomes[plan] if outcome.verdict != "pass"]
        npv = self.value(plan, "npv").mean
        return _Rank(
            not_recommended=plan != self.folder.recommended,
            verdict=VERDICT_ORDER[self.standing(plan)],
            cuts_off_load=self.cuts_off_load(plan),
            failed_targets=sum(outcome.verdict == "fail" for outcome in unmet),
            total_miss=sum(max(outcome.miss, 0) for outcome in unmet),
            negative_npv=0 if math.isnan(npv) else -npv,
        )

    @property
    def lead(self) -> str:
        """The plan that the report is about."""
        return self.ranked[0]

    @property
    def shown(self) -> list[str]:
        """The plans that the page has room for, best first."""
        return self.ranked[:MOST_PLANS]

    @property
    def periods(self) -> str:
        """What was simulated, in words."""
        return words.periods(self.replications, self.study.calendar)
