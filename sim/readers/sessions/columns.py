"""The usual names of the columns of a session log, as stems by role, and a record of those that were used."""

from dataclasses import dataclass, field

import numpy as np

from sim.readers.tables.columns import find_column
from sim.readers.tables.headers import stems, unit_in, words
from sim.readers.tables.table import Table
from sim.readers.tables.units import KWH_PER

# How a header names the time of an event: 'Start', 'Start time', 'Date de début'.
_TIME_FORMS = (
    "{}", "{}datetime", "{}timestamp", "{}time", "{}date", "{}at", "{}on", "{}zeit", "{}datum",
    "time{}", "date{}", "datetime{}", "timestamp{}", "datede{}", "heurede{}", "dateheure{}", "dateetheurede{}",
    "fecha{}", "fechade{}", "hora{}", "horade{}", "data{}", "ora{}",
    "{}zeitpunkt", "{}uhrzeit", "{}tijd", "{}tid", "{}dato",
)  # fmt: skip


def _times_of(events: str) -> tuple[str, ...]:
    return tuple(form.format(event) for event in stems(events) for form in _TIME_FORMS)


TIMES = {
    "arrival": _times_of(
        "arrival arrive arrived plugin pluggedin connection connect connected connectionstart sessionstart "
        "transactionstart starttransaction start started begin chargestart chargingstart startcharge created "
        "startplugin ankunft beginn ladebeginn ladestart arrivee debut inicio inizio"
    )
    + stems("datetime timestamp time date from datum zeit uhrzeit"),
    "departure": _times_of(
        "departure depart departed plugout pluggedout unplug unplugged disconnect disconnected disconnection "
        "connectionend sessionend sessionstop transactionend transactionstop stoptransaction end ended stop stopped "
        "finish finished endplugout abfahrt ende ladeende fin fine eind einde slutt slut"
    )
    + stems("to"),
    "charge_end": _times_of(
        "donecharging chargeend chargingend endcharge endofcharge chargecomplete chargingstop chargestop"
    ),
}
AMOUNTS = {
    "energy_kwh": stems(
        "energy energydelivered deliveredenergy delivered energycharged chargedenergy totalenergy energytotal "
        "energyconsumed consumedenergy energyconsumption consumption sessionenergy chargeenergy chargingenergy "
        "energyused energyadded energysupplied kwh wh charged consumed usage energie energia verbrauch lademenge "
        "energiemenge geladeneenergie consommation energiedelivree energieconsommee consumo energiaerogata verbruik "
        "energi forbruk"
    ),
    "meter_start": stems("meterstart startmeter metervaluestart startmetervalue zahlerstandstart"),
    "meter_stop": stems("meterstop meterend stopmeter endmeter metervaluestop stopmetervalue zahlerstandende"),
    "max_kw": stems(
        "max maxpower pmax peakpower peak powermax maximumpower maxchargingpower maxchargepower maxleistung "
        "maxladeleistung puissancemax"
    ),
    "battery_kwh": stems("battery batterycapacity batterysize energycapacity vehiclebatterycapacity"),
    "soc_arrival": stems(
        "socarrival arrivalsoc socatarrival socstart startsoc initialsoc socinitial startingsoc socbegin socatstart "
        "startstateofcharge stateofchargestart"
    ),
    "soc_departure": stems(
        "socdeparture departuresoc socend endsoc socstop stopsoc finalsoc socfinal endingsoc socatend socende "
        "endstateofcharge stateofchargeend"
    ),
    "stay_minutes": stems(
        "stay totalduration sessionduration connectionduration connectedtime pluginduration parkingduration dwell "
        "dwelltime duration dauer standzeit duree duracion durata duur"
    ),
    "charge_minutes": stems("chargingtime chargetime chargingduration chargeduration ladedauer"),
}
LABELS = {
    "station": stems(
        "station stationid stationname chargepoint chargepointid cpid evse evseid charger chargerid chargername "
        "chargingstation chargeboxid ladestation ladepunkt borne site sitename siteid location"
    ),
    "plug_type": stems("plugtype connectortype porttype chargertype currenttype plug connector ccs"),
    "id": stems("id sessionid session transactionid transaction chargingevent cdrid"),
}
SHORT_KEYS = {"energy": "energy_kwh", "stay": "stay_minutes", "duration": "stay_minutes"}
"""Keys of `columns:` that say nothing of the unit, with their roles."""

_NOT_THE_SESSIONS_ENERGY = {
    "cumulative", "meter", "battery", "capacity", "requested", "zahlerstand", "price", "preis", "cost", "per", "rate",
    "tariff",
}  # fmt: skip


@dataclass
class Findings:
    """What comes to light while the columns are read."""

    used: list[str] = field(default_factory=list)  # such as "arrival = 'Start'"
    faults: dict[str, np.ndarray] = field(default_factory=dict)  # flags the rows that cannot be right, by reason


def amount_column(table: Table, role: str) -> int | None:
    """The column for one of `AMOUNTS`."""
    short_keys = [key for key in table.spec.columns if SHORT_KEYS.get(key) == role]
    column = find_column(table, short_keys[0] if short_keys else role, AMOUNTS[role])
    if column is None and role == "energy_kwh":
        return _only_energy_column(table)
    return column


def _only_energy_column(table: Table) -> int | None:
    """A column such as 'Total kWh' or 'Volume (kWh)', if no other could be the session's energy."""
    found = [
        column
        for column, title in enumerate(table.header)
        if unit_in(title, KWH_PER) and _NOT_THE_SESSIONS_ENERGY.isdisjoint(words(title)) and "/" not in title
    ]
    return found[0] if len(found) == 1 else None
