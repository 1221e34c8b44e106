"""One plan against another, pair by pair."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from sim.assess.catalogue import spans_the_life
from sim.assess.intervals import student_t
from sim.assess.tally import Tally
from sim.assess.verdict import Verdict
from sim.study.study import ALL_SITES


def paired_differences(metrics: pd.DataFrame | Tally, confidence: float) -> pd.DataFrame:
    """`plan` minus `baseline` for the study as a whole, with a paired t interval.

    Both plans met the same drivers and weather, so most of the chance cancels.
    """
    tally = Tally.of(metrics)
    t = student_t(tally.n, confidence)
    rows = [
        (plan, baseline, metric, mean, mean - t * standard_error, mean + t * standard_error, tally.n)
        for plan, baseline, metric, mean, standard_error in tally.differences()
    ]
    table = pd.DataFrame(rows, columns=["plan", "baseline", "metric", "mean", "ci_low", "ci_high", "n"])
    return table.astype({"mean": float, "ci_low": float, "ci_high": float, "n": np.int64})


def differences_by_year(
    tally: Tally,
    by_plan: Mapping[str, Verdict],
    logged_year: int,
    confidence: float,
    yearly_rows: Callable[[str], pd.DataFrame],
) -> pd.DataFrame:
    """The same for the figures of the summary, which has each plan's own worst year for a target.

    `yearly_rows` gives a metric's rows of `year_metrics`.
    """
    table = paired_differences(tally, confidence).set_index(["plan", "baseline", "metric"])

    def year_of(plan: str, metric: str) -> int | None:
        return None if spans_the_life(metric) else by_plan[plan].year_of.get((ALL_SITES, metric), logged_year)

    for metric in table.index.unique("metric"):
        years = {plan: year_of(plan, metric) for plan in by_plan}
        if set(years.values()) - {None, logged_year}:
            rows = yearly_rows(metric)
            is_shown = (rows["site"] == ALL_SITES) & (rows["year"] == rows["plan"].astype(str).map(years))
            of_those_years = paired_differences(rows[is_shown], confidence).set_index(table.index.names)
            table.loc[of_those_years.index] = of_those_years
    table = table.reset_index()
    for column, side in (("year", "plan"), ("baseline_year", "baseline")):
        table[column] = pd.array(list(map(year_of, table[side], table["metric"])), dtype="Int64")
    return table
