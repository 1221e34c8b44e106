"""Slips in the terms of finance."""

import pytest
from helpers import write_study

from sim import InputError, load_study


@pytest.mark.parametrize(
    ("costs", "key", "cause"),
    [
        ({"tax_rate": 25}, "tax_rate", "write 25% as 0.25"),
        ({"grant_share": 80}, "grant_share", "write 80% as 0.8"),
        ({"grant_max": 1000}, "grant_max", "for a fixed sum, add `grant_share: 1`"),
        ({"revenue_share": 10}, "revenue_share", "write 10% as 0.1"),
        ({"escalation": {"by": 0.03}}, "escalation.by", "did you mean 'buy'?"),
        ({"escalation": {"buy": 3}}, "escalation.buy", "write 3% as 0.03"),
        ({"escalation": {"buy": 1}}, "escalation.buy", "write 1% as 0.01"),
        ({"escalation": 0.03}, "escalation", "a block of keys and values"),
        ({"depreciation": [0.5, 0.4]}, "depreciation", "must add up to 1, and add up to 0.9"),
        ({"depreciation": [20, 80]}, "depreciation.0", "write 20% as 0.2"),
        ({"depreciation": "macrs"}, "depreciation", "a number of years, or a list with a share for each year"),
        ({"loan": {"share": 0.5, "rate": 1, "years": 3}}, "loan.rate", "write 1% as 0.01"),
        ({"loan": {"share": 0.5}}, "loan.rate", "this key is required, and so is years"),
        ({"life_years": {"chargers": 10}}, "life_years.chargers", "did you mean 'charger'?"),
    ],
)
def test_a_slip_gets_one_line_with_its_place_and_cause(tmp_path, costs, key, cause):
    file = write_study(tmp_path, costs=costs, demand=[{"kind": "poisson", "per_hour": 1, "energy_kwh": 10}])
    with pytest.raises(InputError, match=rf"^.*study\.yaml, line \d+: costs\.{key}: .*\Z") as refusal:
        load_study(file)
    assert cause in str(refusal.value)
