"""Joint sizing and scheduling of a station, after Nishimwe and Yoon, Energies 14, 3152 (2021)."""

from planners.station_mip.planner import StationMip

__all__ = ["StationMip"]
