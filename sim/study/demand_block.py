"""What every kind of demand says about itself, so that no other code needs to ask which kind it is."""

from typing import ClassVar

from sim.study.base import Model


class DemandBlock(Model):
    """One entry of a study's `demand`."""

    comes_to_one_site: ClassVar[bool] = False
    """Whether each driver visits one named site, once."""
    follows_paths: ClassVar[bool] = False
    """Whether its drivers try the sites along the study's `paths`."""
    is_logged: ClassVar[bool] = False
    """Whether its drivers come from a record, which planners and the verdict then both see."""
    usual_planner: ClassVar[str]
    """The planner to suggest when another cannot plan for it."""
