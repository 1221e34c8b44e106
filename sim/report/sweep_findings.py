"""What a sweep found: one result for each point and plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow.dataset as ds

from sim.report.findings import means_by
from sim.report.words import Mean, shorten
from sim.runlog.folder import Folder, overall
from sim.study.study import ALL_SITES

SIZES = {
    "chargers": "Chargers",
    "waiting_spaces": "Waiting spaces",
    "pv_kw": "PV (kW)",
    "wind_kw": "Wind (kW)",
    "battery_kwh": "Battery (kWh)",
}
_SERVICE = ("loss_rate", "coverage", "mean_wait_minutes", "stranded_rate")


@dataclass(frozen=True)
class Result:
    """One plan at one point."""

    point: int
    plan: str
    verdict: str | None
    values: dict[str, Mean]  # metrics, and `SIZES` with no interval

    def __getitem__(self, name: str) -> Mean:
        return self.values.get(name, Mean(math.nan, math.nan, math.nan))


def setting_words(value: Any) -> str:
    return (
        shorten(value, 60)
        if isinstance(value, str)
        else str(value).lower()
        if isinstance(value, bool)
        else f"{value:,.10g}"
    )


class SweepFindings:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.study = folder.study
        self.keys: list[str] = list(folder.manifest["points"][0]["values"])
        self.currency = "each point's currency" if "currency" in self.keys else self.study.currency
        first_rows = ds.field("metric").is_null() | (ds.field("metric") == "arrivals")  # one for each point and plan
        self._heads = folder._rows("sweep", (ds.field("site") == ALL_SITES) & first_rows)
        points = self._heads.drop_duplicates("point").set_index("point")
        self.settings: dict[int, dict[str, Any]] = points[self.keys].to_dict("index")
        self.problems: dict[int, str] = points["problem"].dropna().to_dict()

    @cached_property
    def targets(self) -> pd.DataFrame:
        """The distinct verdicts and bounds of each point, plan and metric."""
        columns = ["point", "plan", "metric", "target_min", "target_max", "verdict"]
        parts = self.folder._batches("sweep", ds.field("verdict").is_valid(), [*columns, "site"])
        frames = [part.assign(whole=part.pop("site") == ALL_SITES).drop_duplicates() for part in parts]
        return pd.concat(frames) if frames else pd.DataFrame(columns=[*columns, "whole"])

    @cached_property
    def results(self) -> list[Result]:
        names = ["npv", "capex", *self.targets["metric"].unique(), *_SERVICE, "delivered_kwh", "peak_import_kw"]
        wanted = (ds.field("site") == ALL_SITES) & ds.field("metric").isin(names)
        rows = self.folder._rows("sweep", wanted, ["point", "plan", "metric", "mean", "ci_low", "ci_high"])
        values: dict[tuple[int, str], dict[str, Mean]] = {}
        for (point, plan, metric), value in means_by(rows, "point", "plan", "metric").items():
            values.setdefault((point, plan), {})[metric] = value
        for head in self._heads.dropna(subset="plan").to_dict("records"):
            values[head["point"], head["plan"]] |= {key: Mean(head[key], math.nan, math.nan) for key in SIZES}
        verdicts = self.targets.groupby(["point", "plan"])["verdict"].agg(overall).to_dict()
        return [Result(point, plan, verdicts.get((point, plan)), found) for (point, plan), found in values.items()]

    def bounds(self, metric: str) -> list[float]:
        """Those of a target on the study as a whole, if it is the same at every point."""
        rows = self.targets[(self.targets["metric"] == metric) & self.targets["whole"].astype(bool)]
        sides = (rows[side].unique() for side in ("target_min", "target_max"))
        return [float(side[0]) for side in sides if len(side) == 1 and pd.notna(side[0])]

    def measured(self, name: str) -> set[float]:
        """The distinct finite means of a metric or size."""
        return {result[name].mean for result in self.results if math.isfinite(result[name].mean)}

    @cached_property
    def metrics(self) -> list[str]:
        """Money, the targets, and whatever else moves."""
        fixed = [name for name in ("npv", "capex", *self.targets["metric"].unique()) if self.measured(name)]
        moving = [name for name in (*_SERVICE, "delivered_kwh", "peak_import_kw") if len(self.measured(name)) > 1]
        return list(dict.fromkeys(fixed + moving)) or (["delivered_kwh"] if self.results else [])

    @property
    def replications(self) -> list[int]:
        """The distinct numbers of replications behind the points."""
        return sorted(set(self._heads["n"].dropna().astype(int)))

    def short_key(self, key: str) -> str:
        """Its last part, if that tells it from the other keys."""
        last = key.rpartition(".")[2]
        return last if not last.isdigit() and sum(k.rpartition(".")[2] == last for k in self.keys) == 1 else key

    def setting(self, point: int, keys: list[str] | None = None) -> str:
        values = self.settings[point]
        return ", ".join(
            f"{self.short_key(key)} = {setting_words(values[key])}" for key in (self.keys if keys is None else keys)
        )

    @cached_property
    def passing(self) -> list[Result]:
        return [result for result in self.results if result.verdict in ("pass", None)]

    @cached_property
    def best(self) -> Result | None:
        """The highest NPV that meets its targets."""
        valued = [r for r in self.passing if math.isfinite(r["npv"].mean) and "currency" not in self.keys]
        return max(valued, key=lambda result: result["npv"].mean, default=None)
