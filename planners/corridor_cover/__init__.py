"""Places car and truck chargers along roads, after Mourad et al., Energies 14, 2428 (2021).

It is a covering model with capacities. Numbers in brackets are the paper's equations.

Sets
    s  candidate sites            p  paths, each a list of sites
    k  classes of vehicles        l  levels of sun; a path that no PV farm feeds has only one

Variables
    x[s]        1 if the site gets new chargers
    z[s,k]      new chargers, a whole number
    g[s,k]      those of z that the grid feeds; the site's farm, if it has one, feeds the rest
    q[s]        size of the grid connection; a variable only if it has a price
    a[s,p,k,l]  chargers of the site that are allotted to the path, a fraction
    y[p,l]      the path's coverage, from 0 to 1, where 1 meets the targets in the options

Objectives, one after the other, in the order that the option `objective` gives
    maximise  sum of trips[p,l] y[p,l]                                                        (2)
    minimise  the investment: openings, chargers, waiting spaces and connections

Constraints
    investment <= budget                                                                      (3)
    covered trips >= min_coverage * all trips                                                 (4)
    y[p,l] <= curve[p,k,l](sum over s of a[s,p,k,l]), for every class                         (5), (6)
    sum over p of a[s,p,k,l] <= uptime[s] * chargers that have power at l, existing ones included
    min[s,k] x[s] <= z[s,k] <= max[s,k] x[s], and all classes together fit in the site        (7), (8), (12)
    power of the existing chargers and of g[s,k] <= q[s] <= the site's grid limit             (9)
    power that a farm's sites take from it <= its mean output                                 (10)

A curve is concave and piecewise linear: Erlang's loss formula over the hours of the week, or with `capacity: daily`
the paper's straight line. The paper has no allotments, so it counts a shared site once for each of its paths.

How it is solved
    1. The linear relaxation gives a bound, and is rounded to a first plan (`rounding`).
    2. CP-SAT improves both, until `gap` or the time limit (`solver`). The second objective follows, with the first
       held at its value (`search`).
    3. Drivers take the first free charger, whatever was allotted to them. A model of that overflow predicts what the
       plan will serve (`forecast`). If that falls short, the model is tightened and solved again (`corrections`).

What the gap proves
    No solution of the last model solved is better in the first objective by more than this share of the plan's value.
    It speaks of the coverage that the model counts, not of the forecast or the simulation. After a correction, a
    cheaper plan may exist that would also pass the forecast.
"""

from planners.corridor_cover.planner import CorridorCover

__all__ = ["CorridorCover"]
