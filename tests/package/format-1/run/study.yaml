format: 1
name: format-1
currency: EUR
calendar: {start: '2024-03-29', days: 3, timezone: Europe/Paris, step_minutes: 60, warmup_days: 0}
sites:
  hub:
    grid: {import_kw: 150.0, export_kw: 20.0}
    node: town
    solar: {latitude: 48.0, longitude: 2.0, kwh_per_kw_year: 1100.0}
    wind:
      mean_speed_m_s: 6.0
      turbines:
        small: {kw: 10.0}
    battery: {charge_efficiency: 0.95, soc_min: 0.1, cycle_life: 5000.0}
    outages: {mean_days_between: 30.0, mean_repair_hours: 4.0}
    dispatch: {name: peak-shaving, threshold_kw: 80}
    sharing: {name: fifo}
    tariff:
      buy:
      - {price: 0.2}
      - {price: 0.1, end: 06:00}
      sell: 0.05
      charging_fee: {buy_plus: 0.3}
      demand_charge_per_kw_month: 9.0
    room: {chargers: 8}
  lay-by:
    node: town
    farm: field
    tariff:
      buy:
      - {price: 0.2}
      - {price: 0.1, end: 06:00}
      sell: 0.05
      charging_fee: {buy_plus: 0.3}
    opening_cost: 5000.0
  street:
    node: town
    load_kw: 2.0
    tariff:
      buy:
      - {price: 0.2}
      - {price: 0.1, end: 06:00}
      sell: 0.05
      charging_fee: {buy_plus: 0.3}
farms:
  field:
    solar: {latitude: 48.0, longitude: 2.0, clearness: 0.6}
    area_m2: 300.0
    efficiency: 0.2
paths:
  ring:
    sites: [lay-by, hub]
    per_day: {car: 200.0}
    drive_minutes: 8.0
network:
  nodes:
    source: {kv: 20.0}
    town: {kv: 20.0, load_kw: 500.0}
  lines:
    main: {from_node: source, to_node: town, length_km: 5.0, r_ohm_per_km: 0.5, x_ohm_per_km: 0.4, max_a: 145.0}
  sources: {source: 1.02}
demand:
- energy_kwh: {distribution: exponential, mean: 30.0}
  patience_minutes: 20.0
  kind: poisson
  site: hub
  per_hour: 0.5
- {file: inputs/sessions.csv, kind: replay, site: hub}
- {energy_kwh: 20.0, kind: road, charging_share: 0.05}
- kind: fleet
  cars: 3
  homes: {street: 1.0}
  workplaces: {street: 1.0}
  battery_kwh: 60.0
  daily_kwh: 15.0
plans:
  small:
    hub:
      chargers:
      - {count: 1, kw: 100.0}
  large:
    hub:
      chargers:
      - {count: 3, kw: 100.0}
      waiting_spaces: 2
      pv_kw: 40.0
      turbines: {small: 1}
      battery_kwh: 50.0
    lay-by:
      chargers:
      - {count: 1, kw: 50.0, serves: car}
    street:
      chargers:
      - {count: 3, kw: 7.4}
costs: {charger: 5000.0, charger_per_kw: 300.0, pv_per_kw: 1000.0, wind_per_kw: 2000.0, battery_per_kwh: 300.0, 
    years: 5}
targets:
  loss_rate: {max: 0.9}
  min_voltage_pu: {min: 0.95}
campaign: {replications: 2, seed: 7, logs: 1}
