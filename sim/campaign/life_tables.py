"""The tables of a run whose years differ or whose inputs are uncertain."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from sim.assess.catalogue import spans_the_life
from sim.assess.life import Years
from sim.assess.metrics import metric_names
from sim.assess.outcomes import MONEY, outcome_rows
from sim.assess.tally import Tally
from sim.assess.verdict import Verdict
from sim.runlog.tables import Row, keyed_table, labelled, rows_table
from sim.study.study import Study


def year_metrics_table(years: Years, plan: str, replication: int) -> pa.Table:
    """A row for each year, site and metric."""
    count, keys = years.values.shape
    key_numbers = np.tile(np.arange(keys), count)
    year = np.repeat(np.arange(1, count + 1, dtype=np.int32), keys)
    columns = {
        "year": year,
        "site": labelled(key_numbers, [site for site, _ in years.keys]),
        "metric": labelled(key_numbers, [metric for _, metric in years.keys]),
        "value": years.values.ravel(),
        "weight": years.weights.ravel(),
        "simulated": np.isin(year, years.simulated),
    }
    return keyed_table("year_metrics", plan, replication, columns)


def uncertain_table(values: Mapping[str, float], replication: int) -> pa.Table:
    return pa.table(
        {
            "replication": np.full(len(values), replication, np.int32),
            "key": list(values),
            "value": np.array(list(values.values()), float),
        }
    )


def years_table(tally: Tally, verdicts: Mapping[str, Verdict]) -> pa.Table:
    rows: list[Row] = []
    for plan, verdict in verdicts.items():
        for year, of_year in verdict.years.items():
            simulated = tally.simulated[plan, year] / tally.n
            for (site, metric), found in of_year.estimates.items():
                key: Row = {"plan": plan, "site": site, "year": year, "metric": metric}
                interval: Row = {"mean": found.mean, "ci_low": found.low, "ci_high": found.high}
                rows.append(key | interval | {"verdict": of_year.targets.get((site, metric)), "simulated": simulated})
    return rows_table("years", rows)


def outcomes_table(study: Study, folder: Path, has_years: bool) -> pa.Table:
    """From the folder's merged results."""
    names = [name for name in dict.fromkeys([*MONEY, *study.targets]) if name in metric_names(study)]

    def rows_of(metric: str) -> pd.DataFrame:
        table = "year_metrics" if has_years and not spans_the_life(metric) else "metrics"
        dataset = ds.dataset(folder / f"{table}.parquet")
        return dataset.to_table(filter=ds.field("metric") == metric).to_pandas()

    return rows_table("outcomes", list(outcome_rows(study, {metric: rows_of(metric) for metric in names})))
