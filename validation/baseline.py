"""Do the planners beat a spreadsheet?"""

from pathlib import Path

import sim
from tools.pages import table

BASELINE = "rule-of-thumb"


def section(scratch: Path) -> str:
    run = sim.run("station", scratch / "run", settings={"case": "all-planners", "campaign.logs": "none"})
    summary = run.table("summary", site="all").set_index(["plan", "metric"])
    gains = run.table("comparisons").query("baseline == @BASELINE and metric == 'npv'").set_index("plan")
    rows, misses = [], []
    for plan in run.table("plans").query("judged").itertuples():
        figures, verdict = summary.loc[plan.plan], run.verdicts[plan.plan]
        gain = gains.loc[plan.plan] if plan.plan != BASELINE else None
        rows.append((
            f"`{plan.plan}`", plan.charger_types, plan.waiting_spaces, f"{plan.pv_kw:.0f}", f"{plan.battery_kwh:.0f}",
            f"{plan.import_kw:.0f}", f"{figures.loc['loss_rate', 'mean']:.2%}",
            f"{figures.loc['mean_charge_minutes', 'mean']:.0f}", verdict,
            f"{figures.loc['npv', 'mean']:,.0f}", "" if gain is None else f"{gain.ci_low:,.0f} to {gain.ci_high:,.0f}",
        ))  # fmt: skip
        if gain is not None and (verdict != "pass" or gain.ci_low <= 0):
            misses.append(f"`{plan.plan}`")
    header = ("Planner", "Chargers", "Spaces", "PV, kW", "Battery, kWh", "Grid, kW", "Lost", "Charge, min")
    outcome = "Every planner passes its targets and beats the baseline, with the whole interval above zero."
    return f"""## The planners against a rule of thumb

`chargeplan run station --set case=all-planners`: {run.manifest["replications_done"]} random years, the same for every
plan. All inputs are assumed.

{table((*header, "Targets", "NPV, EUR", "Gain on the baseline, 95% interval"), rows)}

{f"These miss a target or do not clearly beat the baseline: {', '.join(misses)}." if misses else outcome}
The baseline builds no PV and takes the site's whole connection, so most of the gain comes from PV and from a smaller
connection with its lower demand charge. Drivers pay for that in charging time, up to the study's target. The baseline
is not refined, and the others are.
`station-mip` chooses among 100, 150 and 200 kW here, while the search planners may take any power.
"""
