"""What a plug-in is told of demand charges."""

import numpy as np
from by_hand import chargers, replay
from random_studies import demand_windows

from sim import Dispatch, Outlook


def test_a_plug_in_sees_the_windows_and_their_prices(tmp_path):
    seen = []

    class Watch(Dispatch):
        name = "watch"

        def battery_kw(self, now):
            seen.append(self.outlook)
            return 0.0

    urdb = demand_windows(tmp_path / "tariff.json", {range(8, 12): 4, range(16, 21): 20}, flat_per_kw=6)
    site = {"dispatch": "watch", "tariff": {"urdb": urdb, "demand_charge_per_kw_month": 1}}
    replay(tmp_path, [(0, 1)], chargers(1, 10, battery_kwh=10), site, plugins=[Watch], currency="USD")
    assert seen[0].demand_window[::4].tolist() == [0] * 8 + [1] * 4 + [0] * 4 + [2] * 5 + [0] * 3
    assert seen[0].demand_charge_per_kw.tolist() == [[7, 4, 20]]


def test_an_outlook_with_no_windows_has_one_charge_on_the_whole_month():
    outlook = Outlook(60, *[np.array([0, 0, 1])] * 7, *[1.0] * 9, demand_charge_per_kw_month=9)
    assert outlook.demand_window.tolist() == [0, 0, 0]
    assert outlook.demand_charge_per_kw.tolist() == [[9], [9]]
