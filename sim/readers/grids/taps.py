"""What the tap changers of a pandapower transformer do to its ratio and its phase shift."""

import cmath
import math
from typing import Any

_CHANGERS = ("tap", "tap2")  # how the columns of each begin
_SHIFT_SIGN = {"hv": 1, "lv": -1}


def tap_settings(transformer: dict[str, Any]) -> dict[str, float]:
    """The keys `from_tap`, `to_tap` and `shift_degrees`. A changer with no side does nothing, as in pandapower."""
    factor = {"hv": 1.0, "lv": 1.0}
    shift_degrees = transformer.get("shift_degree", 0)
    for changer in _CHANGERS:
        side = transformer.get(f"{changer}_side")
        if side in factor:
            phasor = _phasor(transformer, changer)
            factor[side] *= abs(phasor)
            shift_degrees += _SHIFT_SIGN[side] * math.degrees(cmath.phase(phasor))
    return {"from_tap": factor["hv"], "to_tap": factor["lv"], "shift_degrees": shift_degrees}


def _phasor(transformer: dict[str, Any], changer: str) -> complex:
    """The factor on the winding's voltage."""
    steps = transformer.get(f"{changer}_pos", math.nan) - transformer.get(f"{changer}_neutral", math.nan)
    if math.isnan(steps):
        return 1
    added_pu = steps * transformer.get(f"{changer}_step_percent", 0) / 100
    step_radians = math.radians(transformer.get(f"{changer}_step_degree", 0))
    kind = _kind(transformer, changer)
    if kind == "Ideal":  # it only turns the voltage; a step in per cent is the chord of the turn
        return cmath.rect(1, steps * step_radians or 2 * math.asin(added_pu / 2))
    if kind in ("Ratio", "Symmetrical"):
        return 1 + cmath.rect(added_pu, step_radians)
    return 1


def _kind(transformer: dict[str, Any], changer: str) -> str | None:
    """pandapower 3 names the kind, and ignores a changer that has none. Version 2 has a flag instead."""
    is_phase_shifter = transformer.get(f"{changer}_phase_shifter")
    if f"{changer}_changer_type" in transformer or is_phase_shifter is None:
        return transformer.get(f"{changer}_changer_type")
    return "Ideal" if is_phase_shifter else "Ratio"
