"""Places car and truck chargers along roads, after Mourad et al., Energies 14, 2428 (2021)."""

from planners.corridor_cover.planner import CorridorCover

__all__ = ["CorridorCover"]
