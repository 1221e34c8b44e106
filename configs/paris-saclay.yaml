format: 1
name: paris-saclay
description: >-
  Fast chargers for cars and trucks on nine stretches of highway south of Paris, with a PV farm that feeds three sites.
  After Mourad, Hennebel, Amrani and Ben Hamida, Energies 14, 2428 (2021), whose tables are cited below.
assumptions:
  - The paths and their sites (Table 4), the chargers (Table 6) and the clouds (Table 5) are the paper's.
  - >-
    Inferred: a day has 12 times Table 7's hourly demand of 1,985 cars and 218 trucks. Only that makes its charger counts
    agree with Table 6's 36 cars and 24 trucks a charger a day. The case round-the-clock takes 24 times.
  - Each path's flow is assumed. Together they give the paper's demand.
  - >-
    Each site's grid limit and room are assumed. The limits add up to the 30,750 kW of the paper's 255 car and 72 truck
    chargers, and are spread so that the paths get about the coverages that it reports. Those are inputs here, not results.
  - The budget, opening costs, the least of one charger of each type, the 5 minutes between sites and the trucks' hours are assumed.
  - The cars' hours are the 2017 mean of Interstate 94 in Minnesota (Minnesota DOT), assumed to hold here.
  - >-
    Inferred: the farm has 13 MW, which gives the paper's 24 GWh a year under a clear sky; Table 5's clouds take more than
    half of that. Its place, and the sites that it feeds, are assumed. It exists already, so its cost is left out.
  - One week in April is simulated. The cases winter, summer and autumn take another.
currency: EUR
calendar: {start: 2021-04-12, days: 7, timezone: Europe/Paris, step_minutes: 30}

farms:
  marcoussis:
    area_m2: 65000 # inferred, with the efficiency
    efficiency: 0.2 # assumed
    solar:
      latitude: 48.64
      longitude: 2.20
      clouds: # Table 5: percent of the time fully sunny, partly, mostly and fully cloudy
        seasons:
          winter: [16.9, 6.7, 11.4, 65.1]
          spring: [27.2, 9.1, 17.6, 46.1]
          summer: [35.6, 15.6, 21.5, 27.3]
          autumn: [22.9, 9.1, 11.6, 56.2]

site_defaults:
  room: {by_class: {car: {min: 1}, truck: {min: 1}}} # assumed

sites: # names from Table 4; every number is assumed
  s0: {opening_cost: 40000, grid: {import_kw: 1100}, room: {by_class: {car: {max: 12}, truck: {max: 2}}}}
  s11: {opening_cost: 60000, grid: {import_kw: 1150}, room: {by_class: {car: {max: 13}, truck: {max: 2}}}}
  s91: {opening_cost: 25000, grid: {import_kw: 1400}, room: {by_class: {car: {max: 13}, truck: {max: 3}}}}
  s58: {opening_cost: 60000, grid: {import_kw: 800}, room: {by_class: {car: {max: 6}, truck: {max: 2}}}}
  s18: {opening_cost: 40000, grid: {import_kw: 850}, room: {by_class: {car: {max: 7}, truck: {max: 2}}}}
  s51: {opening_cost: 60000, grid: {import_kw: 800}, room: {by_class: {car: {max: 6}, truck: {max: 2}}}}
  s93: {opening_cost: 25000, grid: {import_kw: 900}, room: {by_class: {car: {max: 8}, truck: {max: 2}}}}
  s87: {opening_cost: 25000, grid: {import_kw: 850}, room: {by_class: {car: {max: 7}, truck: {max: 2}}}}
  s95: {opening_cost: 25000, grid: {import_kw: 850}, room: {by_class: {car: {max: 7}, truck: {max: 2}}}}
  s23: {opening_cost: 60000, grid: {import_kw: 400}, room: {by_class: {car: {max: 3}, truck: {max: 1}}}}
  s48: {opening_cost: 40000, grid: {import_kw: 350}, room: {by_class: {car: {max: 2}, truck: {max: 1}}}}
  s81: {opening_cost: 25000, grid: {import_kw: 400}, room: {by_class: {car: {max: 60}, truck: {max: 10}}}, farm: marcoussis}
  s94: {opening_cost: 25000, grid: {import_kw: 900}, room: {by_class: {car: {max: 8}, truck: {max: 2}}}}
  s88: {opening_cost: 25000, grid: {import_kw: 900}, room: {by_class: {car: {max: 8}, truck: {max: 2}}}}
  s62: {opening_cost: 60000, grid: {import_kw: 800}, room: {by_class: {car: {max: 6}, truck: {max: 2}}}}
  s13: {opening_cost: 40000, grid: {import_kw: 800}, room: {by_class: {car: {max: 6}, truck: {max: 2}}}}
  s28: {opening_cost: 60000, grid: {import_kw: 850}, room: {by_class: {car: {max: 7}, truck: {max: 2}}}}
  s84: {opening_cost: 25000, grid: {import_kw: 850}, room: {by_class: {car: {max: 7}, truck: {max: 2}}}}
  s35: {opening_cost: 40000, grid: {import_kw: 1600}, room: {by_class: {car: {max: 12}, truck: {max: 4}}}}
  s79: {opening_cost: 60000, grid: {import_kw: 1600}, room: {by_class: {car: {max: 12}, truck: {max: 4}}}}
  s3: {opening_cost: 40000, grid: {import_kw: 1600}, room: {by_class: {car: {max: 12}, truck: {max: 4}}}}
  s77: {opening_cost: 60000, grid: {import_kw: 1600}, room: {by_class: {car: {max: 12}, truck: {max: 4}}}}
  s33: {opening_cost: 40000, grid: {import_kw: 1600}, room: {by_class: {car: {max: 12}, truck: {max: 4}}}}
  s25: {opening_cost: 60000, grid: {import_kw: 1100}, room: {by_class: {car: {max: 7}, truck: {max: 3}}}}
  s89: {opening_cost: 25000, grid: {import_kw: 1150}, room: {by_class: {car: {max: 8}, truck: {max: 3}}}}
  s90: {opening_cost: 25000, grid: {import_kw: 1150}, room: {by_class: {car: {max: 8}, truck: {max: 3}}}}
  s86: {opening_cost: 25000, grid: {import_kw: 1150}, room: {by_class: {car: {max: 8}, truck: {max: 3}}}}
  s83: {opening_cost: 25000, grid: {import_kw: 1250}, room: {by_class: {car: {max: 15}, truck: {max: 2}}}}
  s92: {opening_cost: 25000, grid: {import_kw: 1250}, room: {by_class: {car: {max: 15}, truck: {max: 2}}}}
  s96: {opening_cost: 25000, grid: {import_kw: 400}, room: {by_class: {car: {max: 25}, truck: {max: 5}}}, farm: marcoussis}
  s97: {opening_cost: 25000, grid: {import_kw: 350}, room: {by_class: {car: {max: 25}, truck: {max: 5}}}, farm: marcoussis}

paths: # sites from Table 4; the flows are assumed
  p1-A10: {sites: [s0, s11, s91], per_day: {car: 71460, truck: 7848}}
  p2-A10-A126: {sites: [s58, s18, s51, s93, s87, s95], per_day: {car: 57168, truck: 6278.4}}
  p3-A6: {sites: [s23, s48], per_day: {car: 95280, truck: 10464}}
  p4-N118-A10: {sites: [s81], per_day: {car: 61932, truck: 6801.6}}
  p5-N118: {sites: [s94, s88, s62, s13, s28, s84], per_day: {car: 47640, truck: 5232}}
  p6-A126: {sites: [s35, s79, s3, s77, s33], per_day: {car: 19056, truck: 2092.8}}
  p7-N20: {sites: [s25, s89, s90, s86], per_day: {car: 42876, truck: 4708.8}}
  p8-N20: {sites: [s83, s92], per_day: {car: 40494, truck: 4447.2}}
  p9-N104: {sites: [s96, s97], per_day: {car: 40494, truck: 4447.2}}

demand:
  - kind: road
    vehicle_class: car
    charging_share: 0.05 # section 5.1
    energy_kwh: 16.66666 # 20 minutes at 50 kW
    profile: # Interstate 94, percent of a mean day
      weekday: [0.9, 0.5, 0.4, 0.5, 1.1, 3.4, 6.7, 7.5, 6.9, 6.1, 5.5, 5.8, 6.0, 6.0, 6.4, 7.0, 7.8, 7.3, 5.6, 4.2, 3.6, 3.5, 2.8, 1.8]
      weekend: [1.8, 1.1, 0.8, 0.5, 0.5, 0.8, 1.4, 2.0, 3.0, 4.0, 4.8, 5.3, 5.7, 5.6, 5.7, 5.6, 5.6, 5.4, 5.0, 4.2, 3.7, 3.4, 3.1, 2.3]
  - kind: road
    vehicle_class: truck
    charging_share: 0.05
    energy_kwh: 125 # 30 minutes at 250 kW
    profile: # assumed
      weekday: [2, 2, 2, 3, 4, 6, 7, 7, 8, 8, 8, 8, 8, 8, 8, 7, 6, 5, 4, 4, 3, 3, 2, 2]
      weekend: [1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1]

costs:
  charger: {car: 12000, truck: 15000} # Table 6
  years: 20 # section 5.3
  discount_rate: 0.05

planners:
  - name: corridor-cover
    budget: 6000000 # assumed; the paper gives none
    charger_kw: {car: 50, truck: 250} # Table 6
    gap: 0

campaign: {replications: 6, seed: 1, logs: 1}

cases:
  paper: {planners.corridor-cover.capacity: daily}
  no-pv: {sites.s81.farm: null, sites.s96.farm: null, sites.s97.farm: null}
  winter: {calendar.start: 2021-01-11}
  summer: {calendar.start: 2021-07-12}
  autumn: {calendar.start: 2021-10-11}
  round-the-clock: {demand.0.scale: 2, demand.1.scale: 2, planners.corridor-cover.busy_hours: 24}
