"""One plan against another, pair by pair."""

from collections.abc import Mapping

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
    tally: Tally, by_plan: Mapping[str, Verdict], logged_year: int, confidence: float
) -> pd.DataFrame:
    """The same with a column `year`. Two plans meet a target in the later of their worst years."""
    table = paired_differences(tally, confidence)
    keys = ["plan", "baseline", "metric"]
    years = []
    for plan, baseline, metric in table[keys].itertuples(index=False):
        worst = [by_plan[name].year_of.get((ALL_SITES, metric), logged_year) for name in (plan, baseline)]
        years.append(None if spans_the_life(metric) else max(worst))
    table["year"] = pd.array(years, dtype="Int64")
    for year in {year for year in years if year and year != logged_year}:
        rows = table["year"].eq(year).fillna(False).to_numpy(bool)
        of_year = paired_differences(tally.years[year], confidence).set_index(keys)
        columns = ["mean", "ci_low", "ci_high"]
        table.loc[rows, columns] = of_year.loc[pd.MultiIndex.from_frame(table.loc[rows, keys]), columns].to_numpy()
    return table
