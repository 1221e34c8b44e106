"""The two kinds of owner."""

from sim.policies.base import Behaviour


class Forgetful(Behaviour):
    """Holds the charger until leaving."""

    name = "forgetful"

    def hold_minutes(self, parked_minutes: float) -> float:
        return parked_minutes


class Cooperative(Behaviour):
    """Frees the charger when charged."""

    name = "cooperative"
    replugs = True

    def hold_minutes(self, parked_minutes: float) -> float:
        return 0.0
