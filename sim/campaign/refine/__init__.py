"""Refinement: simulation on training periods improves a planner's proposal.

    maximise    mean NPV, less the planner's penalties                                     `scores`
    subject to  every target, with the margin that a verdict on fresh periods needs        `bounds`
                the budget, the room, a funder's rule and the floor on power               `limits`
                no other load is cut off                                                   `parts`

A plan is a setting of `levers`. A `descent` tries each lever alone, and a small programme picks the moves that go best
together (`combine`). `leaps` reach what small moves cannot, such as other chargers or another policy. `search` puts
these in order, on a few periods, and checks its findings on many. Where years differ, `staging` picks the stages, and
the search then moves them like any lever. `easing` asks what each binding limit costs, and `step` is what a run calls.
Work is counted and never timed (`work`), so every machine finds the same plan.

    worth       of a plan: its mean NPV, less the penalties
    excess      how far a plan is past a bound or a limit; negative if it keeps to it
    mark        a plan's worth and excesses on the few rough periods that the search steers by
    merit       its worth, less a prohibitive price on each excess. The best mark has the most.
    promise     its worth, less what mending it usually costs. The lead may be a plan that only needs mending.
    hope        the merit that a leap should reach once the other levers are fitted to it
    check       a simulation on many periods, which gives the margin. The winner is the best plan that was checked.
"""
