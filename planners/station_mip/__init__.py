"""Joint sizing and scheduling of a station, after Nishimwe and Yoon, Energies 14, 3152 (2021).

A layout is a number of equal chargers, waiting spaces, and the power behind them. Simulation gives each layout's
service, load and NPV on grid power alone (`station`, `survey`). Those that meet the targets are put on a `shortlist`.
A mixed-integer programme then has, for each site:

    choose      one layout; PV, turbines, battery and connection                                        `sizes`
                import, export, curtailment, charge and discharge in each step of some days             `schedule`
    maximise    the layout's NPV - its penalties + what PV, wind and battery save - what they cost      `money`
    subject to  connection + firm battery power >= the layout's supply                                  `sizes`
                import + output + discharge = load + charge + export + curtailment, in each step        `schedule`
                the battery stays within its power and energy, and ends each day as it began            `schedule`
                the targets on energy, and one budget for all sites                                     `model`

The days only have to value the change that PV, wind and battery make, which keeps their sampling error small.
"""

from planners.station_mip.planner import StationMip

__all__ = ["StationMip"]
