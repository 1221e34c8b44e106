# A study of format 1 that uses every kind of demand. Never change it: later versions must read it as it is.
format: 1
name: format-1
currency: EUR
calendar: {start: 2024-03-29, days: 3, timezone: Europe/Paris, step_minutes: 60, warmup_days: 0}

site_defaults:
  node: town
  tariff: {buy: [{price: 0.2}, {price: 0.1, end: "06:00"}], sell: 0.05, charging_fee: {buy_plus: 0.3}}
sites:
  hub:
    grid: {import_kw: 150, export_kw: 20}
    solar: {latitude: 48, longitude: 2, kwh_per_kw_year: 1100}
    wind: {mean_speed_m_s: 6, turbines: {small: {kw: 10}}}
    battery: {charge_efficiency: 0.95, soc_min: 0.1, cycle_life: 5000}
    outages: {mean_days_between: 30, mean_repair_hours: 4}
    dispatch: {name: peak-shaving, threshold_kw: 80}
    sharing: fifo
    tariff: {demand_charge_per_kw_month: 9}
    room: {chargers: 8}
  lay-by: {farm: field, opening_cost: 5000}
  street: {load_kw: 2}
farms:
  field: {solar: {latitude: 48, longitude: 2, clearness: 0.6}, area_m2: 300, efficiency: 0.2}
paths:
  ring: {sites: [lay-by, hub], per_day: {car: 200}, drive_minutes: 8}
network:
  nodes: {source: {kv: 20}, town: {kv: 20, load_kw: 500}}
  lines: {main: {from_node: source, to_node: town, length_km: 5, r_ohm_per_km: 0.5, x_ohm_per_km: 0.4, max_a: 145}}
  sources: {source: 1.02}

demand:
  - {kind: poisson, site: hub, per_hour: 0.5, energy_kwh: {distribution: exponential, mean: 30}, patience_minutes: 20}
  - {kind: replay, site: hub, file: sessions.csv}
  - {kind: road, charging_share: 0.05, energy_kwh: 20}
  - {kind: fleet, cars: 3, homes: street, workplaces: street, battery_kwh: 60, daily_kwh: 15}

plans:
  small: {hub: {chargers: [{count: 1, kw: 100}]}}
  large:
    hub: {chargers: [{count: 3, kw: 100}], waiting_spaces: 2, pv_kw: 40, turbines: {small: 1}, battery_kwh: 50}
    lay-by: {chargers: [{count: 1, kw: 50, serves: car}]}
    street: {chargers: [{count: 3, kw: 7.4}]}

costs: {charger: 5000, charger_per_kw: 300, pv_per_kw: 1000, wind_per_kw: 2000, battery_per_kwh: 300, years: 5}
targets:
  loss_rate: {max: 0.9}
  min_voltage_pu: {min: 0.95}
campaign: {replications: 2, seed: 7, logs: 1}
cases:
  busy: {demand.0.scale: 3}
