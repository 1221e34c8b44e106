"""What drivers are like: energy, power, stay and lingering, with their correlations."""

from typing import Any

import numpy as np
import pandas as pd

from sim.fit.curve import CurveFit, charge_minutes
from sim.fit.distributions import correlations, quantiles, rounded, scaled
from sim.fit.sample import draw_drivers

Block = dict[str, Any]
FAST_KW = 15  # a typical mean power above this is one that drivers wait for
_SHORTEST_MINUTES = 5  # logs round times to the minute, which spoils the mean power of anything shorter


def known(values: pd.Series) -> bool:
    """Whether enough sessions have a value for them to speak for all."""
    return bool(values.notna().mean() >= 0.5)


def mean_kw(log: pd.DataFrame, minutes: str) -> pd.Series:
    return (60 * log["energy_kwh"] / log[minutes]).where((log["energy_kwh"] > 0) & (log[minutes] > 0))


def are_fast(log: pd.DataFrame) -> bool:
    return bool(mean_kw(log, "stay_minutes").dropna().gt(FAST_KW).mean() > 0.5)


def waiting_drivers(log: pd.DataFrame, found: CurveFit | None) -> Block:
    """Drivers who leave when charged, after lingering for whatever of their stay the charge does not explain."""
    if found:
        return _with_curve(log, found)
    power_kw = _power_kw(log)
    if power_kw is None and known(log["stay_minutes"]):
        power_kw = mean_kw(log, "stay_minutes")
        power_kw = power_kw.clip(*power_kw.quantile([0.05, 0.99]))  # the slowest were lingering, not charging
    if power_kw is None or power_kw.isna().all():
        return _block(log[["energy_kwh"]])
    return _with_linger(log, power_kw)


def timed_drivers(log: pd.DataFrame) -> Block:
    """Drivers who leave at a set time, charged or not."""
    traits = log[["energy_kwh", "stay_minutes"]]
    power_kw = _power_kw(log)
    block = _block(traits if power_kw is None else traits.assign(max_kw=power_kw))
    rates_kw = mean_kw(log[log["stay_minutes"] >= _SHORTEST_MINUTES], "stay_minutes").dropna()
    if rates_kw.empty:
        return block
    top_kw = rounded(rates_kw.quantile(0.98) if power_kw is None else power_kw.max(), 3)
    if _share_in_time(draw_drivers(block), top_kw) > _share_in_time(log.assign(max_kw=power_kw), top_kw) - 0.01:
        return block
    # Drawn side by side, too many drivers would want more energy than their stay allows. Draw the lingering instead.
    if power_kw is not None:
        return _with_linger(log, power_kw) | {"planned_kw": top_kw}
    linger = _linger(log["stay_minutes"] - 60 * log["energy_kwh"] / top_kw)
    return _block(log[["energy_kwh"]].assign(linger_minutes=linger)) | {"planned_kw": top_kw}


def _share_in_time(drivers: pd.DataFrame, top_kw: float) -> float:
    """The share of the energy wanted that fits into the stays."""
    most_kwh = np.fmin(drivers["max_kw"].astype(float), top_kw) * drivers["stay_minutes"] / 60
    return float(np.fmin(drivers["energy_kwh"], most_kwh).sum() / drivers["energy_kwh"].sum())


def _power_kw(log: pd.DataFrame) -> pd.Series | None:
    """Each vehicle's top power, or else its mean power while charging."""
    charged = log[log["energy_kwh"] > 0]
    if known(charged["max_kw"]):
        return log["max_kw"]
    if known(mean_kw(charged, "charge_minutes")):
        power_kw = mean_kw(log, "charge_minutes")
        return power_kw.clip(*power_kw.quantile([0.01, 0.99]))  # the extremes are faults of the clock
    return None


def _linger(unexplained_minutes: pd.Series) -> pd.Series:
    """Nobody lingers for less than nothing, so the others linger less, to keep the mean stay."""
    positive = unexplained_minutes.clip(lower=0).round(6)
    return positive * max(unexplained_minutes.mean(), 0) / positive.mean() if positive.mean() > 0 else positive


def _with_linger(log: pd.DataFrame, power_kw: pd.Series) -> Block:
    took = 60 * log["energy_kwh"] / power_kw.fillna(power_kw.median())  # failed sessions show no power, yet count
    traits = log[["energy_kwh"]].assign(max_kw=power_kw)
    if known(log["stay_minutes"]):
        traits["linger_minutes"] = _linger(log["stay_minutes"] - took)
    return _keep_charge_time(_block(traits), took.mean())


def _with_curve(log: pd.DataFrame, found: CurveFit) -> Block:
    """The energy follows from the states of charge. Drawn beside them, it would often overflow the battery."""
    target = log["soc_arrival"] + log["energy_kwh"] / log["battery_kwh"]
    took = pd.Series(charge_minutes(log.fillna({"max_kw": log["max_kw"].median()}), found.curve), log.index)
    traits = log[["battery_kwh", "soc_arrival"]].assign(soc_target=target.clip(upper=1), max_kw=log["max_kw"])
    if known(log["stay_minutes"]):
        traits["linger_minutes"] = _linger(log["stay_minutes"] - took)
    block: Block = _block(traits) | {"curve": [list(point) for point in found.curve]}
    drawn_kwh = draw_drivers(block)["energy_kwh"].mean()
    block["battery_kwh"] = scaled(block["battery_kwh"], log["energy_kwh"].mean() / drawn_kwh)
    return _keep_charge_time(block, took.mean())


def _keep_charge_time(block: Block, mean_minutes: float) -> Block:
    """A copula keeps each trait's mean but not that of energy over power, on which queues depend."""
    drawn_minutes = charge_minutes(draw_drivers(block), block.get("curve")).mean()
    if not isinstance(block["max_kw"], dict) or not drawn_minutes > 0 < mean_minutes:
        return block
    return block | {"max_kw": scaled(block["max_kw"], drawn_minutes / mean_minutes)}


def _block(traits: pd.DataFrame) -> Block:
    traits = traits.dropna(axis=1, how="all")
    block: Block = {name: quantiles(traits[name].to_numpy(float), 1 if "soc" in name else np.inf) for name in traits}
    if block.get("linger_minutes") == 0:
        del block["linger_minutes"]
    varying = [name for name, value in block.items() if isinstance(value, dict)]
    pairs = correlations(traits[varying]) if len(varying) > 1 else []
    return block | ({"correlations": pairs} if pairs else {})
