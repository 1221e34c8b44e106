import numpy as np

from sim.readers.times.show import show_days


def test_stretches_of_days_are_named_in_full():
    dates = np.arange("2019-02-18", "2019-02-24", dtype="datetime64[D]").astype("datetime64[us]")
    assert show_days(dates, np.array([1, 0, 1, 1, 0, 0], bool)) == "2019-02-18, 2019-02-20 to 2019-02-21"
