"""Other simulators, each fed the very drivers that our engine met."""

import warnings
from datetime import datetime
from itertools import chain, repeat
from math import inf

import numpy as np
import pandas as pd
import simpy

_VOLTS = 208


def ciw_queue(arrival, charge_minutes, chargers: int, spaces: int, end: float) -> tuple[int, float]:
    """Drivers turned away, and the total wait of those who finished."""
    import ciw

    gaps = chain(np.diff(arrival, prepend=0).tolist(), repeat(inf))
    minutes = [0.0, *charge_minutes.tolist()]  # Ciw numbers its customers from 1

    class Gaps(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return next(gaps)

    class Charges(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return minutes[ind.id_number]

    network = ciw.create_network([Gaps()], number_of_servers=[chargers], queue_capacities=[spaces],
                                 service_distributions=[Charges()])  # fmt: skip
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(end)
    records = simulation.get_all_records()
    blocked = sum(record.record_type == "rejection" for record in records)
    return blocked, sum(record.waiting_time for record in records if record.record_type == "service")


def simpy_queue(arrival, charge_minutes, chargers: int, spaces: int, end: float) -> tuple[int, float]:
    """The same from the least that SimPy needs: a process for each driver, one resource, no log."""
    env, blocked, waited = simpy.Environment(), 0, 0.0
    station = simpy.Resource(env, chargers)

    def driver(minutes):
        nonlocal waited
        came = env.now
        with station.request() as charger:
            yield charger
            wait = env.now - came
            yield env.timeout(minutes)
        waited += wait

    def source():
        nonlocal blocked
        for minute, minutes in zip(arrival.tolist(), charge_minutes.tolist(), strict=True):
            yield env.timeout(minute - env.now)
            if station.count == chargers and len(station.queue) == spaces:
                blocked += 1
            else:
                env.process(driver(minutes))

    env.process(source())
    env.run(end)
    return blocked, waited


def load_acn_sim():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it imports pkg_resources
        from acnportal import acnsim, algorithms
    return acnsim, algorithms


def acn_car_park(cars: pd.DataFrame, charger_kw: float, limit_kw: float, step_minutes: int) -> np.ndarray:
    """Energy delivered to each car. `cars` has `bay`, `kwh`, and `arrival` and `departure` in steps."""
    acnsim, algorithms = load_acn_sim()
    network, bays = acnsim.ChargingNetwork(), [str(bay) for bay in cars["bay"].unique()]
    for bay in bays:
        network.register_evse(acnsim.EVSE(bay, max_rate=1000 * charger_kw / _VOLTS), _VOLTS, 0)
    network.add_constraint(acnsim.Current(bays), 1000 * limit_kw / _VOLTS)
    vehicles = [
        acnsim.EV(car.arrival, car.departure, car.kwh, str(car.bay), str(car.Index), acnsim.Battery(100, 0, charger_kw))
        for car in cars.itertuples()
    ]
    events = acnsim.EventQueue([acnsim.PluginEvent(vehicle.arrival, vehicle) for vehicle in vehicles])
    policy = algorithms.SortedSchedulingAlgo(algorithms.first_come_first_served)
    acnsim.Simulator(network, policy, events, datetime(2019, 1, 7), period=step_minutes, verbose=False).run()
    return np.array([vehicle.energy_delivered for vehicle in vehicles])
