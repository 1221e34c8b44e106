"""Joint sizing and scheduling of a station, after Nishimwe and Yoon, Energies 14, 3152 (2021).

A layout is a number of equal new chargers, waiting spaces, and the power behind them (`space`). Simulation gives each
layout's service, load and NPV on grid power (`station`, `survey`). Those that meet a site's own targets are its offer
(`shortlist`, `offers`). A mixed-integer programme then has, for each site:

    choose      one layout; PV, turbines, battery and connection                                        `sizes`
                import, export, curtailment, charge and discharge in each step of some days             `schedule`
                each month's peak                                                                       `peaks`
    maximise    the layout's NPV - its penalties + what PV, wind and battery save - what they cost      `money`
    subject to  connection + firm battery power >= the layout's supply, the floor, the funder's rule    `sizes`
                import + output + discharge = load + charge + export + curtailment, in each step        `schedule`
                the battery stays within its power and energy, and ends each day as it began            `schedule`
                PV and a shaving battery cover all load above the month's peak                          `peaks`
                the targets on service that sites meet together                                         `pools`
                the targets on energy                                                                   `model`
                one budget for all sites                                                                `programme`

The days only have to value the change that PV, wind and battery make, which keeps their sampling error small.
"""

from planners.station_mip.planner import StationMip

__all__ = ["StationMip"]
