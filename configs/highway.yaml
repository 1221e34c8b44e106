# The NEVI rule and its grant are from 23 CFR 680.106 and the 80% federal share of that programme. MACRS is from IRS
# Publication 946, table A-1. Every other number is assumed: round figures for the United States, to be replaced.
format: 1
name: highway
description: >
  A fast-charging station on an interstate, built under the US NEVI rule with its grant. Demand starts at about 40 cars
  a day and grows, but nobody knows how fast or how far. What should be built now, and what later?
assumptions:
  - All demand, prices and costs are assumed, not measured, and so are the ranges under `uncertain`.
  - The grant pays 80% of the first stage, up to its cap. Later stages get none.
  - Four weeks in spring stand for each year.
currency: USD
calendar: {start: 2026-04-06, days: 28, timezone: America/Denver, step_minutes: 15}

sites:
  exit-42:
    grid: {import_kw: 2500, lead_time_years: 2}
    charger_efficiency: 0.95
    required: {chargers: 4, kw_each: 150}   # four ports that can each give 150 kW at once
    room: {chargers: 14, waiting_spaces: 6}
    opening_cost: 120000
    rent_per_year: 12000
    sharing: equal
    tariff:
      buy: 0.11
      charging_fee: 0.48
      demand_charge_per_kw_month: 14
      fixed_per_month: 250

demand:
  - kind: poisson
    per_hour:
      weekday: [0.2, 0.1, 0.1, 0.1, 0.2, 0.4, 0.9, 1.5, 1.9, 2.1, 2.4, 2.7, 2.9, 2.8, 2.7, 2.8, 3, 2.9, 2.4, 1.8, 1.3, 0.9, 0.6, 0.3]
      weekend: [0.3, 0.2, 0.1, 0.1, 0.1, 0.3, 0.7, 1.4, 2.3, 3.1, 3.7, 4, 4.1, 4, 3.8, 3.7, 3.5, 3.1, 2.5, 1.9, 1.3, 0.9, 0.6, 0.4]
    day_variation: 0.15
    growth: {rate: 0.35, ceiling: 5}        # an S-curve, to five times the demand of year 1
    soc_arrival: {distribution: normal, mean: 0.25, sd: 0.1, min: 0.03, max: 0.6}
    soc_target: 0.8
    curve: [[0, 1], [0.45, 1], [0.8, 0.5], [1, 0.1]]
    vehicles:
      - {name: car, share: 0.7, battery_kwh: 70, max_kw: 150}
      - {name: pickup, share: 0.3, battery_kwh: 110, max_kw: 200}
    patience_minutes: {distribution: exponential, mean: 15}
    linger_minutes: {distribution: exponential, mean: 3}

costs:
  charger: 60000
  charger_per_kw: 400
  waiting_space: 9000
  connection_per_kw: 250
  return_visit: 60000
  maintenance_rate: 0.03
  per_session: 0.5
  years: 10
  discount_rate: 0.09
  escalation: {buy: 0.03, charging_fee: 0.02, demand_charge: 0.03, maintenance: 0.025, rent: 0.025, charger: -0.03}
  life_years: {charger: 12, connection: 30}
  residual_value: 0.5
  grant_share: 0.8
  grant_max: 620000
  grant_until_year: 1
  tax_rate: 0.25
  depreciation: [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]   # five-year MACRS

uncertain:
  demand.0.scale: {distribution: triangular, min: 0.6, mode: 1, max: 1.3}
  demand.0.growth.rate: {distribution: uniform, min: 0.2, max: 0.5}
  demand.0.growth.ceiling: {distribution: triangular, min: 3, mode: 5, max: 7}
  costs.escalation.buy: {distribution: normal, mean: 0.03, sd: 0.015}
  sites.exit-42.tariff.charging_fee: {distribution: triangular, min: 0.38, mode: 0.48, max: 0.54}

planners:
  - {name: station-mip, charger_kw: [150]}

targets:
  loss_rate: {max: 0.05}
  mean_charge_minutes: {max: 30}

campaign: {replications: 120, seed: 1, logs: 4, engine: compiled}
