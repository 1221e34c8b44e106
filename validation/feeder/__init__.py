"""The feeder planner and the power flow, against a paper's model and against pandapower."""

from validation.feeder.experiments import section

__all__ = ["section"]
