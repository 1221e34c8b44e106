"""Rules that run a site's battery."""

from collections import deque

import numpy as np
from pydantic import BaseModel, Field

from sim.policies.base import Dispatch, Now, Outlook


class RenewablesFirst(Dispatch):
    """Renewables first, then the battery, then the grid. The battery charges only on surplus."""

    name = "renewables-first"
    every_step = False

    def battery_kw(self, now: Now) -> float:
        return now.ev_kw - now.surplus_kw


class PeakShaving(Dispatch):
    """Holds import at a threshold to guard the monthly demand charge, and recharges below it."""

    name = "peak-shaving"

    class Options(BaseModel):
        threshold_kw: float | None = Field(
            None, ge=0, description="Import to hold. Default: the lowest that would have held on each recent day."
        )
        memory_days: int = Field(28, ge=1, description="How many recent days the default threshold learns from.")

    def start(self, outlook: Outlook) -> None:
        super().start(outlook)
        self._day, self._month = outlook.day.tolist(), outlook.month.tolist()
        self._step, self._minute, self._metered_kwh, self._need_kw = 0, 0.0, 0.0, 0.0
        self._today: list[tuple[float, float]] = []  # hours and kW needed, between events
        self._levels_kw: deque[float] = deque(maxlen=self.options.memory_days)
        self._month_peak_kw = 0.0
        forecast_kw = (outlook.ev_kw + outlook.site_load_kw - outlook.renewables_kw)[outlook.day < 7]
        self._base_kw = max(0.0, float(forecast_kw.max()))

    def battery_kw(self, now: Now) -> float:
        self._today.append(((now.minute - self._minute) / 60, self._need_kw))
        self._minute, self._need_kw = now.minute, now.ev_kw - now.surplus_kw
        if now.step != self._step:
            self._close_step(now)
        base_kw = self._base_kw if self.options.threshold_kw is None else self.options.threshold_kw
        # The month's peak is paid for already, so import up to it is free of demand charge.
        return self._need_kw - min(max(base_kw, self._month_peak_kw), self.outlook.import_limit_kw)

    def _close_step(self, now: Now) -> None:
        mean_kw = (now.imported_kwh - self._metered_kwh) * 60 / self.outlook.step_minutes
        same_month = self._month[now.step] == self._month[self._step]
        self._month_peak_kw = max(self._month_peak_kw, mean_kw) if same_month else 0.0
        if self._day[now.step] != self._day[self._step]:
            self._levels_kw.append(self._lowest_level_kw(*np.transpose(self._today)))
            self._base_kw, self._today = max(self._levels_kw), []
        self._step, self._metered_kwh = now.step, now.imported_kwh

    def _lowest_level_kw(self, hours: np.ndarray, need_kw: np.ndarray) -> float:
        """The lowest threshold that a full battery could have held through a day, and been refilled."""
        outlook = self.outlook
        peak_kw = max(0.0, need_kw.max())
        levels_kw = np.linspace(max(0.0, peak_kw - outlook.battery_kw), peak_kw, 40)
        above_kw = np.maximum(need_kw - levels_kw[:, None], -outlook.battery_kw)
        loss = np.where(above_kw > 0, 1 / outlook.discharge_efficiency, outlook.charge_efficiency)
        drained_kwh = np.cumsum(above_kw * loss * hours, axis=1)
        deepest_kwh = (drained_kwh - np.minimum(np.minimum.accumulate(drained_kwh, axis=1), 0)).max(axis=1)
        holds = (deepest_kwh <= outlook.battery_max_kwh - outlook.battery_min_kwh) & (drained_kwh[:, -1] <= 1e-9)
        return float(levels_kw[holds.argmax()])
