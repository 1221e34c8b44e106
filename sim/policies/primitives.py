"""A job that Python does quickly only through its built-ins. The twin has a loop for it."""


def rank(keys: list[float], order: list[int]) -> None:
    """Fill `order` with the places of the keys, the lowest key first. Equal keys keep their order."""
    order[:] = sorted(range(len(keys)), key=keys.__getitem__)
