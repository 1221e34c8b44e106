# Every number here is assumed: round figures of the right size for western Europe, to be replaced by your own.
format: 1
name: station
description: >
  A fast-charging station near Lyon with about 75 cars a day. How many chargers and waiting spaces, how much PV and
  battery, and how large a grid connection should it have?
assumptions:
  - All demand, prices and costs are assumed, not measured.
  - The solar yield of 1,320 kWh a year for each kW is the mean of 2018 to 2020 in PVGIS (EU JRC) for Lyon.
  - Demand and prices stay the same for all 15 years.
currency: EUR
calendar: {start: 2025-01-01, days: 365, timezone: Europe/Paris, step_minutes: 15}

sites:
  hub:
    grid: {import_kw: 1000, export_kw: 100}
    solar: {latitude: 45.75, longitude: 4.95, kwh_per_kw_year: 1320}
    charger_efficiency: 0.95
    battery: {charge_efficiency: 0.95, discharge_efficiency: 0.95, soc_min: 0.1, cycle_life: 6000}
    room: {chargers: 10, waiting_spaces: 6, pv_kw: 250, battery_kwh: 1000}
    tariff:
      buy:
        - {price: 0.13}
        - {price: 0.19, start: "07:00", end: "22:00"}
      sell: 0.05
      charging_fee: 0.49
      demand_charge_per_kw_month: 9

demand:
  - kind: poisson
    per_hour:
      weekday: [0.4, 0.2, 0.2, 0.2, 0.3, 0.8, 2, 4, 5, 4, 3.5, 4, 5, 4.5, 4, 4.5, 6, 7.5, 7, 5, 3, 2, 1.2, 0.7]
      weekend: [0.6, 0.4, 0.2, 0.2, 0.2, 0.4, 1, 2, 3.5, 5, 6.5, 7, 7, 6.5, 6, 6, 6, 5.5, 5, 4, 3, 2, 1.4, 0.9]
    day_variation: 0.15                     # busy and quiet days
    soc_arrival: {distribution: normal, mean: 0.25, sd: 0.1, min: 0.03, max: 0.6}
    soc_target: 0.8
    curve: [[0, 1], [0.45, 1], [0.8, 0.5], [1, 0.1]]
    vehicles:
      - {name: small, share: 0.3, battery_kwh: 45, max_kw: 80}
      - {name: family, share: 0.5, battery_kwh: 65, max_kw: 140}
      - {name: large, share: 0.2, battery_kwh: 90, max_kw: 220}
    patience_minutes: {distribution: exponential, mean: 20}
    linger_minutes: {distribution: exponential, mean: 3}

costs:
  charger: 25000
  charger_per_kw: 250
  waiting_space: 8000
  connection_per_kw: 150
  pv_per_kw: 950
  battery_per_kwh: 300
  maintenance_rate: 0.02
  years: 15
  discount_rate: 0.07

planners:
  - {name: station-mip, budget: 900000, charger_kw: [100, 150, 200]}
  - {name: rule-of-thumb, charger_kw: 150}

targets:
  loss_rate: {max: 0.03}
  mean_wait_minutes: {max: 2}
  mean_charge_minutes: {max: 30}

campaign: {replications: 10, seed: 1, logs: 4, training_replications: 4}

cases:                                      # choose one with --set case=NAME
  all-planners:
    planners:
      - {name: station-mip, budget: 900000, charger_kw: [100, 150, 200]}
      - {name: genetic}
      - {name: swarm}
      - {name: rule-of-thumb, charger_kw: 150}
