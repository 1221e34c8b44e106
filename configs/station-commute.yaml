# Marks: [paper] Nishimwe and Yoon, Energies 14, 3152 (2021); [inferred] from its results; [assumed] by us.
format: 1
name: station-commute
description: >
  The fast-charging station of Nishimwe and Yoon (2021) with morning and evening rush hours. How should a budget be split between
  chargers, waiting spaces, PV and battery?
assumptions:
  - The paper does not publish its arrival rates, PV series or maintenance rates; they are assumed here.
  - The limits of 600 kW of PV and 1,800 kWh of battery are inferred from its results.
  - Its penalties are read as amounts for each 10-minute slot, so 3.60 USD for an hour of waiting and 0.90 USD for a
    rejected car. They steer the planner and are not part of NPV.
  - The summer tariff holds all year, as in the paper.
currency: USD
calendar: {start: 2021-01-01, days: 365, timezone: America/Los_Angeles, step_minutes: 10}   # step [paper]

sites:
  station:
    grid: {import_kw: 1200, export_kw: 0}                               # [paper]
    solar: {latitude: 32.7, longitude: -117.2, kwh_per_kw_year: 1650}   # San Diego, as its tariff [assumed]
    battery:
      charge_efficiency: 0.95               # [paper]
      discharge_efficiency: 0.95            # [paper]
      c_rate: 1                             # [paper]
      ageing_cost_per_kwh: 0.021            # 0.01 on each kWh in and each kWh out [paper], for each kWh out
    dispatch: day-ahead                     # [paper]
    forecast_error: {pv: 0}                 # [paper]
    room: {chargers: 10, waiting_spaces: 20, pv_kw: 600, battery_kwh: 1800}   # 10 and 20 [paper]; the rest [inferred]
    tariff:                                 # SDG&E, summer [paper]
      buy:
        - {price: 0.29171}
        - {price: 0.21364, start: "00:00", end: "06:00"}
        - {price: 0.37774, start: "16:00", end: "21:00"}
      charging_fee: 0.33

demand:
  - kind: poisson
    # Two rush hours, 300 cars a day [assumed]
    per_hour: [2, 1, 1, 1, 3, 10, 24, 36, 26, 12, 7, 7, 9, 9, 11, 19, 30, 36, 20, 11, 8, 7, 6, 4]
    energy_kwh: 20                          # 10 minutes at 120 kW [paper]

plans:
  paper:                                    # its optimum for 1.3 million [paper]
    station: {chargers: [{count: 4, kw: 120}], waiting_spaces: 2, pv_kw: 533, battery_kwh: 592}

costs:
  charger: 35000                            # [paper]
  waiting_space: 12210                      # [paper]
  pv_per_kw: 1830                           # [paper]
  battery_per_kwh: 271                      # [paper]
  maintenance_rate: 0.02                    # [assumed]
  years: 10                                 # [paper]
  discount_rate: 0.1                        # [paper]

planners:
  - name: station-mip
    refine: false                           # the paper's model alone
    budget: 1300000                         # [paper], as are the next four
    charger_kw: 120
    min_waiting_spaces: 1
    waiting_cost_per_hour: 3.6
    rejection_cost: 0.9

campaign: {replications: 8, seed: 1, logs: 2, training_replications: 2}

cases:                                      # [paper]; choose with --set case=NAME, or sweep with --vary case=a,b
  baseline: {sites.station.room.pv_kw: 0, sites.station.room.battery_kwh: 0, plans: {}}
  battery-only: {sites.station.room.pv_kw: 0, plans: {}}
  pv-only: {sites.station.room.battery_kwh: 0, plans: {}}
  pv-and-battery: {plans: {}}
  public: {}
  highway: {costs.waiting_space: 0}
  downtown: {costs.waiting_space: 20000, costs.pv_per_kw: 5490}
