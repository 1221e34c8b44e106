"""Traffic along the study's paths."""

import numpy as np

from sim.draws.arrivals import Route, Source
from sim.draws.demand.poisson import PoissonSource
from sim.draws.demand.visitors import Origin, VisitorDemand
from sim.study.demand import Road
from sim.study.study import input_error


class RoadDemand(VisitorDemand[Road]):
    def make_sources(self) -> list[Source]:
        block = self.block
        setting = self.setting
        shape = setting.week(block.profile)
        if not shape.any():
            raise input_error(setting.study, ("demand", setting.number, "profile"), "needs at least one value above 0")
        share_of_a_day = shape * 7 / shape.sum()  # of a mean day's flow, in each hour of the week
        per_vehicle = share_of_a_day * block.charging_share * block.scale
        sources: list[Source] = []
        for name, path in setting.study.paths.items():
            if per_day := path.per_day.get(block.vehicle_class):
                route = Route(name, path.sites, path.legs_minutes)
                origin = Origin(setting.number, name, setting.first_kind)
                sources.append(PoissonSource(block, origin, route, per_vehicle * per_day))
        return sources

    def max_charge_minutes(self) -> float:
        return self.block.max_charge_minutes or np.inf
