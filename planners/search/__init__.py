"""The `genetic` and `swarm` planners: simulation-based search for the design with the highest NPV.

    maximise    mean NPV(x)
    subject to  mean m(x) + k sd m(x) <= max     for each target with a `max` on a metric m
                mean m(x) - k sd m(x) >= min     for each target with a `min`
                capex(x) <= budget
                supply(x) >= need(x)             under a funder's rule and the floor on power
                low <= x <= high                 with counts in whole numbers

x holds each site's chargers, their power, waiting spaces, PV, turbines, battery and connection (`space`). The means and
standard deviations are over the training periods, as `Problem.estimate` simulates them, and k is the margin that a
verdict on fresh periods needs (`judge`). If no design has that margin, the one nearest to it is proposed, provided that
its means meet the targets.

A population explores a simplified problem on few periods (`exploring`), and its best few designs are compared on the
full problem (`search`). The run then refines the winner. Nothing here proves optimality.
"""

from planners.search.planner import Genetic, Swarm

__all__ = ["Genetic", "Swarm"]
