"""Sharing that lets parked cars wait, worked by hand."""

import pytest
from by_hand import chargers, replay, sun_file
from helpers import summary
from pytest import approx

NIGHT_IS_CHEAP = {"buy": [{"price": 0.3}, {"price": 0.1, "start": "02:00", "end": "06:00"}]}


def test_a_parked_car_waits_for_the_cheap_hours(tmp_path):
    run = replay(tmp_path, [(0, 20, {"stay": 480})], chargers(1, 10), {"tariff": NIGHT_IS_CHEAP, "sharing": "price"})
    assert summary(run).loc[["delivered_kwh", "energy_cost"], "mean"].tolist() == approx([20, 2])


@pytest.mark.parametrize(("kwh", "import_kwh"), [(8, 0), (30, 20)])
def test_a_parked_car_takes_the_sun_and_tops_up_in_time(tmp_path, kwh, import_kwh):
    site = {"solar": sun_file(tmp_path, {10: 1, 11: 1}), "sharing": "pv"}
    run = replay(tmp_path, [(480, kwh, {"stay": 540})], chargers(1, 10, pv_kw=5), site)
    assert summary(run).loc[["delivered_kwh", "import_kwh"], "mean"].tolist() == approx([kwh, import_kwh], abs=1e-5)
