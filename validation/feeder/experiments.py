"""The feeder section of the validation page: it runs the experiments and writes their text."""

from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor

import sim
import sim.api.commands
from tools.pages import table
from validation.feeder.comparison import charger_tables, points, solve, trade_off_table, trends_table
from validation.feeder.oracles import against_oracles
from validation.feeder.owners import HEADER, PERCENTS, owner_rows


def _skip_reports() -> None:
    """These runs are read as tables, so they need no report."""
    sim.api.commands._write_report = lambda folder: None


def section(scratch: Path) -> str:
    with ProcessPoolExecutor(2, initializer=_skip_reports) as pool:
        forgetful = pool.submit(owner_rows, "forgetful", scratch)
        cooperative = pool.submit(owner_rows, "cooperative", scratch)
        oracles = pool.submit(against_oracles, scratch)
        found = dict(zip(points(), pool.map(solve, points()), strict=True))
        rows = forgetful.result() + cooperative.result()

    results = list(found.values())
    largest_gap = max(result.gap for result in results)
    faults = sorted({fault for result in results for fault in result.faults})
    checked = f"finds faults: **{', '.join(faults)}**" if faults else "finds no broken constraint in any of them"
    voltage_pu = np.max([result.details["voltage_error_pu"] for result in results])
    loading_pct = np.max([result.details["loading_error_pct"] for result in results])
    most_stranded = sim.load_study("cigre-feeder").targets["stranded_rate"].max
    return f"""
## Feeder: 800 commuters on the CIGRE grid

Against *Optimized Planning of Chargers for Electric Vehicles in Distribution Grids Including PV Self-Consumption and
Cooperative Vehicle Owners*, whose figures are in brackets. These are the first proposals of `feeder-mip` for
`cigre-feeder`, before any margin. The paper does not publish where each car parks (inferred from its Table VI), its
load shape, its prices, its drive time or its ε (all assumed), so compare trends and not counts.

### Checks

The largest proven gap among the {len(results)} plans below is {largest_gap:.2%}; the paper stops at 5%.
A checker that shares no code with the planner, and has its own AC power flow, {checked}.
At these schedules the linear grid model is off the AC flow by at most {voltage_pu:.4f} pu in voltage and
{loading_pct:.2f} points in the loading of a line or transformer.

{oracles.result()}

### Chargers at each node

Nodes 3, 4, 5 and 8 are homes. Charging is on-off unless the title says otherwise.

{charger_tables(found)}

### The trade-off over k

The counterpart of the paper's Figure 3, as investment / PV term; a lower term is more self-consumption. At k = 0 the
term is not optimised, so its value there is one of many. The term's scale, and so the k at which the curve bends,
depends on ε.

{trade_off_table(found)}

### Trends

{trends_table(found)}

Why the counts differ:

- The paper's 5% gap is on the whole objective. With a large k, or with energy costs, the chargers are a small part of
  that, so its counts there are loosely determined and can hide a small effect such as that of cooperation.
- A forgetful owner holds a charger for a whole stay, so the count follows the length of the longer stay. With our
  30-minute drive that is 15 hours in both cases: the night in the base case, and the day in the extended one.
- At k = 0 many splits between homes and workplaces cost the same, and the table shows one of them.
- With time-of-use costs a charger at 11 costs less than what it saves any car, so nearly every car that can reach a
  cheap hour gets one. The count then follows our assumed prices.

### When owners decide for themselves

The fewest chargers that keep stranded trips to {most_stranded:.1%}, over three weeks after a
week's warm-up, in two replications. "The optimum" is the k = 0 plan for usual days, which has no margin for long ones.
With no schedule, its chargers are scaled alike at every site in steps of {PERCENTS.step}%, so another split may need
fewer.

{table(HEADER, rows)}

Owners who wait until they are low can need fewer chargers than the optimum, which is proven only for the paper's model.
That model gives each car a whole number of stays in every five days, keeps a 10% reserve and strands nobody; these
owners are bound by none of the three. Owners who always plug in block chargers that they hardly need. Both kinds charge
as they arrive, with no regard for the grid, and more chargers do not mend that.
"""
