"""Refinement: simulation on training periods improves a planner's proposal.

    maximise    mean NPV, less the planner's penalties                                     `scores`
    subject to  every target, with the margin that a verdict on fresh periods needs        `bounds`
                the budget, the room, a funder's rule and the floor on power               `limits`
                no other load is cut off                                                   `parts`

A plan is a setting of `levers`. A `descent` tries each lever alone, and a small programme picks the moves that go best
together (`combine`). `leaps` reach what small moves cannot, such as other chargers or another policy. `search` puts
these in order, on a few periods, and checks its findings on many. `easing` asks what each binding limit costs, and
`step` is what a run calls. Work is counted and never timed (`work`), so every machine finds the same plan.
"""
