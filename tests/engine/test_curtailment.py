"""A site that is paid to import turns its wind down, worked by hand. It has 30 kW of wind and 20 kW of load."""

import pytest
from one_site import by_day, logs_of, prices
from pytest import approx

STEADY_WIND = {"mean_speed_m_s": 6, "turbines": {"mill": {"kw": 30, "curve": [[0, 1], [99, 1]]}}}


@pytest.mark.parametrize(
    ("tariff", "site", "import_kw", "export_kw"),
    [
        ({}, {}, 20, 0),
        ({}, {"grid": {"import_kw": 12}}, 12, 0),
        ({"sell": 0.15}, {}, 20, 0),  # 2 an hour against 1.5
        ({"sell": 0.25}, {}, 0, 10),
        ({"demand_charge_per_kw_month": 1}, {}, 20, 0),  # each kW earns 1.2 in the three days
        ({"demand_charge_per_kw_month": 1.5}, {}, 0, 10),
        ({"demand_charge_per_kw_month": 1.5}, {"load_kw": [38] + [20] * 23}, 8, 0),  # up to the night's peak
    ],
)
def test_wind_is_curtailed_where_that_pays(tariff, site, import_kw, export_kw):
    site = {"wind": STEADY_WIND, "load_kw": 20, "tariff": {"buy": prices(0.3, h10_14=-0.1)} | tariff} | site
    logs = logs_of(site, {"turbines": {"mill": 1}})
    expected = {"import_kwh": import_kw, "peak_import_kw": import_kw, "export_kwh": export_kw}
    expected["curtailed_kwh"] = 30 + import_kw - 20 - export_kw
    for column, kw in expected.items():
        assert by_day(logs, column)[:, 10:14] == approx(kw), column
    assert not by_day(logs)[:, 14:].any()
