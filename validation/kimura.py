"""Kimura's approximation of the M/D/N/K queue, as in Appendix A of Nishimwe and Yoon (2021)."""

import math


def blocking_and_queue(chargers: int, spaces: int, offered_load: float) -> tuple[float, float]:
    """Share of arrivals turned away, and mean queue length. It holds for an offered load below `chargers`."""
    rho, theta = offered_load / chargers, (chargers - 1) / (chargers + 1)
    shape = theta / (8 * (1 + theta)) * (math.sqrt((9 + theta) / (1 - theta)) - 2) * (1 - rho) / rho
    ratio = (1 + shape * (1 - math.exp(-theta / shape))) / 2
    zeta = rho * ratio / (1 - rho + rho * ratio)
    weights = [offered_load**n / math.factorial(n) for n in range(chargers + 1)]
    full = weights.pop()
    weights += [full * (1 - zeta) / (1 - rho) * zeta**n for n in range(spaces)] + [full * zeta**spaces]
    return weights[-1] / sum(weights), sum(n * weights[chargers + n] for n in range(spaces + 1)) / sum(weights)
