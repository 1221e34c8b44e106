"""Two jobs that Python does quickly only through its built-ins. The twin has a loop for each."""

import numpy as np


def rank(keys: list[float], order: list[int]) -> None:
    """Fill `order` with the places of the keys, the lowest key first. Equal keys keep their order."""
    order[:] = sorted(range(len(keys)), key=keys.__getitem__)


def count_below(values: np.ndarray, limit: float) -> int:
    return int(np.count_nonzero(values < limit))
