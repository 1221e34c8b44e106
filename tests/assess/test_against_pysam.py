"""Some of the cases in validation/finance.py."""

import pytest

from validation.finance import CASES, TOLERANCE, differences, ours, theirs


def compared(name, folder):
    pytest.importorskip("PySAM", reason="NREL's PySAM comes with the `test` extra")
    return differences(ours(CASES[name], folder), theirs(CASES[name]))


@pytest.mark.parametrize(
    "name", ["Grant with a cap, and tax", "Charger, all together", "PV, all together, every year simulated"]
)
def test_every_item_of_every_year_matches(name, tmp_path):
    assert all(share < TOLERANCE for share in compared(name, tmp_path))


def test_interpolated_years_match_in_net_cash(tmp_path):
    """One year's tax is close to 0 here, and a third of a cent is more than 0.01% of it."""
    found = compared("PV, all together", tmp_path)
    assert all(share < TOLERANCE for share in (found.net_cash, found.npv, found.irr))
