"""The `genetic` and `swarm` planners."""

from planners.search.planner import Genetic, Swarm

__all__ = ["Genetic", "Swarm"]
