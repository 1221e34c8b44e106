"""Traits of drivers that contradict each other. Any may be a distribution, so they are checked on a sample."""

from collections.abc import Iterator

import numpy as np

_NOTABLE_SHARE = 0.02  # of drivers; assumed, so that the far tail of a distribution gives no warning
_MOST = 0.5
_ROUNDING = 1.001  # a log rounds its energy and its states of charge


def room_kwh(drivers: dict[str, np.ndarray]) -> np.ndarray:
    """What each battery can take; NaN if its size is unknown. An unknown state of charge is taken as empty."""
    soc_arrival = np.nan_to_num(drivers["soc_arrival"])
    return np.maximum(drivers["soc_target"] - soc_arrival, 0) * drivers["battery_kwh"]


def overfills_most(drivers: dict[str, np.ndarray]) -> bool:
    """Whether most drivers want more than even an empty battery holds."""
    return bool(np.mean(drivers["energy_kwh"] > _ROUNDING * drivers["battery_kwh"]) > _MOST)


def contradictions(drivers: dict[str, np.ndarray]) -> Iterator[str]:
    """Of drawn drivers, before their energy is fitted into their batteries."""
    is_full = drivers["soc_arrival"] >= drivers["soc_target"]
    if is_full.mean() > _MOST:
        yield f"soc_arrival is at or above soc_target for {is_full.mean():.0%} of drivers, who want no energy"
        return
    overfills = np.mean(drivers["energy_kwh"] > _ROUNDING * room_kwh(drivers))
    if overfills > _NOTABLE_SHARE:
        room = "battery_kwh has room for between soc_arrival and soc_target"
        yield f"for {overfills:.0%} of drivers energy_kwh is more than {room}; they take only what fits"
    wanted_kwh = np.fmin(drivers["energy_kwh"], room_kwh(drivers))
    too_short = np.mean(60 * wanted_kwh / drivers["max_kw"] > _ROUNDING * drivers["stay_minutes"])
    if too_short > _MOST:
        yield f"for {too_short:.0%} of drivers stay_minutes is too short for their energy at max_kw, at any charger"
