"""Chargers for a fleet of commuters on a distribution grid, with a schedule for each car."""

from planners.feeder_mip.planner import FeederMip

__all__ = ["FeederMip"]
