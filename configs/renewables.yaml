# "The paper" is Domínguez-Navarro, Dufo-López, Yusta-Loyo, Artal-Sevil and Bernal-Agustín, "Design of an electric
# vehicle fast-charging station with integration of renewable energy and storage systems".
# Pick one of its cases with --set case=I, II, ... VII. With none, this is case III.
format: 1
name: renewables
description: >-
  A fast-charging station in north-east Spain that may build PV, wind turbines and a battery, and sell what it does not
  use. A search sizes it for the highest NPV, beside the design that Domínguez-Navarro et al. published.
assumptions:
  - Costs, prices, vehicles, wind and the limits on each size are from the paper (Tables 1 to 3 and section 3).
  - Arrival rates are not published. 5.1 an hour by day and 0.94 by night are inferred from the energy sold in cases I and III; that the day runs from 08:00 to 20:00 is assumed.
  - Cases IV to VII spread the same arrivals a day like the traffic on Interstate 94 in 2017 (Minnesota DOT). This shape is assumed.
  - Cases IV to VII give the market price the daily shape of French day-ahead prices in 2019 (ENTSO-E), around the paper's mean. This shape is assumed.
  - The largest turbine's 15 kW is inferred from the paper's investments. The other two sizes and the power curve are assumed.
  - The panels get 1,900 kWh of sun a square metre in a year (assumed).
  - As in the paper, chargers and battery lose no energy, cars charge at constant power, and nobody waits. The battery's power of one capacity an hour is assumed.
  - The paper's prices are low by today's standards (PV costs 588 EUR/kW, and the connection nothing to build). Put in your own before you rely on an NPV.
currency: EUR
calendar: {start: 2019-01-01, days: 365, timezone: Europe/Madrid, step_minutes: 60}  # the year is assumed

sites:
  station:
    grid: {import_kw: 600, export_kw: 600}  # Table 2
    solar:
      latitude: 41  # section 3.C
      longitude: 0
      tilt_degrees: 40
      losses: 0  # the paper's 17% includes them
      kwh_per_kw_year: 1900  # assumed
    pv_efficiency: 0.17  # section 3.C
    wind:
      mean_speed_m_s: 6  # section 3.B
      shape: 2
      turbines:
        type-1: {kw: 5}  # assumed
        type-2: {kw: 10}  # assumed
        type-3: {kw: 15}  # inferred
    battery: {soc_min: 0.1, cycle_life: 2000, c_rate: 1}  # section 5.A and Table 3; the C-rate is assumed
    dispatch: renewables-first  # the paper's rule. Naming it keeps refinement from choosing another
    sharing: equal  # likewise; assumed, since the paper's hourly balance does not say which car waits
    tariff: {buy: 0.135, sell: 0.055, charging_fee: 0.175, contracted_per_kw_month: 0.121}  # Table 3
    room: {chargers: 10, waiting_spaces: 0, pv_kw: 318.75, turbines: 4, battery_kwh: 500}  # Table 2; 1,875 m2 of PV

demand:
  - kind: poisson
    per_hour: [0.94, 0.94, 0.94, 0.94, 0.94, 0.94, 0.94, 0.94, 5.1, 5.1, 5.1, 5.1,  # inferred
               5.1, 5.1, 5.1, 5.1, 5.1, 5.1, 5.1, 5.1, 0.94, 0.94, 0.94, 0.94]
    # Equation (22): the logarithm of the percentage has mean 3 and standard deviation 0.6.
    soc_arrival: {distribution: lognormal, mean: 0.24047, sd: 0.15829, max: 1}
    vehicles:  # Table 1
      - {name: motorbike, share: 0.115, battery_kwh: 3.6}
      - {name: small car, share: 0.37, battery_kwh: 16}
      - {name: large car, share: 0.38, battery_kwh: 25}
      - {name: van, share: 0.135, battery_kwh: 63}

costs:  # Table 3
  charger_per_kw: 500
  pv_per_kw: 588.2353  # 100 a square metre
  wind_per_kw: 650
  battery_per_kwh: 150
  maintenance_per_year: 1000
  battery_replacement: whole  # as in Table 5; `yearly` is equation (5)
  years: 20
  discount_rate: 0.0269

plans:  # Table 4
  paper:
    station: {chargers: [{count: 5, kw: 46.11}], turbines: {type-3: 4}, pv_m2: 1871.95, battery_kwh: 329.51,
              import_kw: 298.36, export_kw: 298.36}

planners:
  - {name: genetic, min_charger_kw: 44, max_charger_kw: 220}  # Table 2

campaign: {replications: 20, seed: 1, logs: 1}

cases:
  I:  # the grid alone
    sites.station.room: {chargers: 10, waiting_spaces: 0, pv_kw: 0, turbines: 0, battery_kwh: 0}
    plans.paper.station: {chargers: [{count: 4, kw: 44.26}], import_kw: 128.33, export_kw: 128.33}
  II:  # off the grid
    sites.station.grid: {import_kw: 0, export_kw: 0}
    plans.paper.station: {chargers: [{count: 5, kw: 44.25}], turbines: {type-3: 4}, pv_m2: 1456.38, battery_kwh: 379.57}
  III: {}  # both
  IV:  # arrivals and prices that change through the day
    demand.0.per_hour: &hourly-arrivals  # assumed
      [0.82, 0.5, 0.37, 0.35, 0.65, 1.93, 3.78, 4.31, 4.19, 4.0, 3.83, 4.09,
       4.3, 4.3, 4.47, 4.77, 5.22, 4.91, 3.95, 3.06, 2.66, 2.5, 2.1, 1.41]
    sites.station.tariff: &hourly-prices
      buy:  # the market price (shape assumed, mean 0.0522) plus the 0.0828 of section 3.D
        - {start: "00:00", end: "02:00", price: 0.1288}
        - {start: "02:00", end: "04:00", price: 0.1220}
        - {start: "04:00", end: "06:00", price: 0.1207}
        - {start: "06:00", end: "08:00", price: 0.1350}
        - {start: "08:00", end: "10:00", price: 0.1435}
        - {start: "10:00", end: "12:00", price: 0.1401}
        - {start: "12:00", end: "14:00", price: 0.1361}
        - {start: "14:00", end: "16:00", price: 0.1318}
        - {start: "16:00", end: "18:00", price: 0.1360}
        - {start: "18:00", end: "20:00", price: 0.1469}
        - {start: "20:00", end: "22:00", price: 0.1417}
        - {start: "22:00", end: "24:00", price: 0.1375}
      sell: {buy_plus: -0.0806}  # the market price plus 0.0022; that sign is inferred from the 0.055 of Table 3
      charging_fee: {buy_plus: 0.04}  # section 3.D
      contracted_per_kw_month: 0.121
    plans.paper.station: {chargers: [{count: 5, kw: 46}], turbines: {type-3: 4}, pv_m2: 1873.48, battery_kwh: 122.27,
                          import_kw: 255.7, export_kw: 255.7}
  V:  # case IV by particle swarm
    demand.0.per_hour: *hourly-arrivals
    sites.station.tariff: *hourly-prices
    planners.0.name: swarm
    plans.paper.station: {chargers: [{count: 5, kw: 46.54}], turbines: {type-3: 4}, pv_m2: 1874.21, battery_kwh: 125.32,
                          import_kw: 243.74, export_kw: 243.74}
  VI:  # case IV on 200 kW
    demand.0.per_hour: *hourly-arrivals
    sites.station.tariff: *hourly-prices
    sites.station.grid: {import_kw: 200, export_kw: 200}
    plans.paper.station: {chargers: [{count: 5, kw: 46.39}], turbines: {type-3: 4}, pv_m2: 1867, battery_kwh: 190.2,
                          import_kw: 200, export_kw: 200}
  VII:  # case IV on 100 kW
    demand.0.per_hour: *hourly-arrivals
    sites.station.tariff: *hourly-prices
    sites.station.grid: {import_kw: 100, export_kw: 100}
    plans.paper.station: {chargers: [{count: 5, kw: 44}], turbines: {type-3: 4}, pv_m2: 1867.49, battery_kwh: 111.52,
                          import_kw: 100, export_kw: 100}
