"""How a car takes its charge. The twin compiles these rules."""

from math import inf, isnan
from typing import Protocol

from sim.compilable import compilable
from sim.draws.curves import Bands
from sim.draws.time_grid import on_time_grid

CHARGED_SHARE = 0.99  # a driver with this much of the energy wanted has got a charge
ROUNDING_KW = 1e-9
_CRUMB_KWH = 1e-6  # a battery stops a tick before it is empty; no car waits for what that leaves


class ChargingCar(Protocol):
    """What these rules use of a `Visit`."""

    requested_kwh: float
    max_kw: float
    battery_kwh: float
    soc_arrival: float
    kw: float
    left_kwh: float
    counted_at: float
    band: int
    band_floor_kwh: float
    band_ends_at: float
    stops_at: float
    top_kw: float
    taper_minutes: float


@compilable
def enter_band(car: ChargingCar, bands: Bands, charger_kw: float) -> float:
    """Find the band of its curve that a car has reached, and return the power that it takes there."""
    top_kw = car.max_kw if car.max_kw < inf else charger_kw
    if isnan(car.battery_kwh * car.soc_arrival):  # nobody knows where on its curve it is
        car.band_floor_kwh = 0.0
        return top_kw if top_kw < charger_kw else charger_kw
    while True:
        band = bands[car.band]
        want_kw = band.share * top_kw
        if want_kw > charger_kw:
            want_kw = charger_kw
        floor_kwh = _left_kwh_at(car, band.end_soc)
        if not floor_kwh > 0.0:  # the charge ends in this band
            car.band_floor_kwh = 0.0
            return want_kw
        # No event is needed between two bands in both of which the charger sets the pace.
        runs_on = want_kw == charger_kw and bands[car.band + 1].share * top_kw >= charger_kw
        if floor_kwh < car.left_kwh and not runs_on:
            car.band_floor_kwh = floor_kwh
            return want_kw
        car.band += 1


@compilable
def _left_kwh_at(car: ChargingCar, soc: float) -> float:
    return car.requested_kwh - (soc - car.soc_arrival) * car.battery_kwh


@compilable
def read_curve(car: ChargingCar, bands: Bands, charger_kw: float, want_kw: float, allowed_kw: float) -> None:
    """Note what the later bands hold for a car that has just entered one. Its owner lets it take `allowed_kw`."""
    car.top_kw = want_kw
    car.taper_minutes = 0.0
    own_kw = car.max_kw if car.max_kw < inf else charger_kw
    left_kwh = car.band_floor_kwh
    band = car.band
    while left_kwh > 0.0 and want_kw > 0.0:
        band += 1
        band_kw = min(bands[band].share * own_kw, charger_kw, allowed_kw)
        floor_kwh = max(_left_kwh_at(car, bands[band].end_soc), 0.0)
        car.top_kw = max(car.top_kw, band_kw)
        car.taper_minutes += 60.0 * (left_kwh - floor_kwh) * (1 / band_kw - 1 / want_kw)
        left_kwh = floor_kwh


@compilable
def count_energy(car: ChargingCar, minute: float) -> None:
    """Bring `left_kwh` up to date."""
    car.left_kwh -= car.kw * (minute - car.counted_at) / 60.0
    car.counted_at = minute


@compilable
def set_power(car: ChargingCar, kw: float, minute: float) -> bool:
    """Returns whether the end of its band has moved. One that ends this instant does so at any power."""
    count_energy(car, minute)
    car.kw = kw
    if car.band_ends_at <= minute:
        return False
    band_kwh = car.left_kwh - car.band_floor_kwh
    if kw > ROUNDING_KW:
        car.band_ends_at = minute + on_time_grid(band_kwh * 60.0 / kw) if band_kwh > 0.0 else minute
    else:
        car.band_ends_at = inf if band_kwh > _CRUMB_KWH else minute
    return True


@compilable
def close_band(car: ChargingCar, minute: float) -> None:
    """If the band is over, book exactly its energy, so that no rounding error is left to wait for."""
    if minute >= car.band_ends_at:
        car.left_kwh = car.band_floor_kwh
        car.counted_at = minute


@compilable
def wakes_at(car: ChargingCar) -> float:
    """When a charging car next needs its owner."""
    return car.band_ends_at if car.band_ends_at < car.stops_at else car.stops_at


@compilable
def has_enough_power(available_kw: float, wanted_kw: float, min_power_share: float) -> bool:
    """Whether a driver stays, who wants this share of full power. `wanted_kw` includes the driver's own car."""
    return available_kw > 0 and available_kw >= min_power_share * wanted_kw - ROUNDING_KW
