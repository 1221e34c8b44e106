"""The usual names and units of the columns of a session log."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sim.readers.tables.columns import find
from sim.readers.tables.headers import KW_PER, KWH_PER, MINUTES_PER, SPELLED, names, unit_in, words
from sim.readers.tables.numbers import is_blank, mask, matches, parse_numbers
from sim.readers.tables.table import Table


def _timed(events: str) -> tuple[str, ...]:
    forms: tuple[str, ...]
    forms = ("{}", "{}datetime", "{}timestamp", "{}time", "{}date", "{}at", "{}on", "{}zeit", "{}datum")
    forms += ("time{}", "date{}", "datetime{}", "timestamp{}", "datede{}", "heurede{}")
    forms += ("dateheure{}", "dateetheurede{}", "fecha{}", "fechade{}", "hora{}", "horade{}", "data{}", "ora{}")
    forms += ("{}zeitpunkt", "{}uhrzeit", "{}tijd", "{}tid", "{}dato")
    return tuple(form.format(event) for event in names(events) for form in forms)


_CHARGE_END = "donecharging chargeend chargingend endcharge endofcharge chargecomplete chargingstop chargestop"
TIMES = {
    "arrival": _timed(
        "arrival arrive arrived plugin pluggedin connection connect connected connectionstart sessionstart "
        "transactionstart starttransaction start started begin chargestart chargingstart startcharge created "
        "startplugin ankunft beginn ladebeginn ladestart arrivee debut inicio inizio"
    )
    + names("datetime timestamp time date from datum zeit uhrzeit"),
    "departure": _timed(
        "departure depart departed plugout pluggedout unplug unplugged disconnect disconnected disconnection "
        "connectionend sessionend sessionstop transactionend transactionstop stoptransaction end ended stop stopped "
        "finish finished endplugout abfahrt ende ladeende fin fine eind einde slutt slut"
    )
    + names("to"),
    "charge_end": _timed(_CHARGE_END),
}
AMOUNTS = {
    "energy_kwh": names(
        "energy energydelivered deliveredenergy delivered energycharged chargedenergy totalenergy energytotal "
        "energyconsumed consumedenergy energyconsumption consumption sessionenergy chargeenergy chargingenergy "
        "energyused energyadded energysupplied kwh wh charged consumed usage energie energia verbrauch lademenge "
        "energiemenge geladeneenergie consommation energiedelivree energieconsommee consumo energiaerogata verbruik "
        "energi forbruk"
    ),
    "meter_start": names("meterstart startmeter metervaluestart startmetervalue zahlerstandstart"),
    "meter_stop": names("meterstop meterend stopmeter endmeter metervaluestop stopmetervalue zahlerstandende"),
    "max_kw": names(
        "max maxpower pmax peakpower peak powermax maximumpower maxchargingpower maxchargepower maxleistung "
        "maxladeleistung puissancemax"
    ),
    "battery_kwh": names("battery batterycapacity batterysize energycapacity vehiclebatterycapacity"),
    "soc_arrival": names(
        "socarrival arrivalsoc socatarrival socstart startsoc initialsoc socinitial startingsoc socbegin socatstart "
        "startstateofcharge stateofchargestart"
    ),
    "soc_departure": names(
        "socdeparture departuresoc socend endsoc socstop stopsoc finalsoc socfinal endingsoc socatend socende "
        "endstateofcharge stateofchargeend"
    ),
    "stay_minutes": names(
        "stay totalduration sessionduration connectionduration connectedtime pluginduration parkingduration dwell "
        "dwelltime duration dauer standzeit duree duracion durata duur"
    ),
    "charge_minutes": names("chargingtime chargetime chargingduration chargeduration ladedauer"),
}
LABELS = {
    "station": names(
        "station stationid stationname chargepoint chargepointid cpid evse evseid charger chargerid chargername "
        "chargingstation chargeboxid ladestation ladepunkt borne site sitename siteid location"
    ),
    "plug_type": names("plugtype connectortype porttype chargertype currenttype plug connector ccs"),
    "id": names("id sessionid session transactionid transaction chargingevent cdrid"),
}
SHORT_KEYS = {"energy": "energy_kwh", "stay": "stay_minutes", "duration": "stay_minutes"}
"""Keys of `columns:` that say nothing of the unit."""


def amount_column(table: Table, role: str) -> int | None:
    key = next((short for short in table.spec.columns if SHORT_KEYS.get(short) == role), role)
    column = find(table, key, AMOUNTS[role])
    if column is None and role == "energy_kwh":  # 'Total kWh' or 'Volume (kWh)', if it is the only energy there is
        others = {
            "cumulative",
            "meter",
            "battery",
            "capacity",
            "requested",
            "zahlerstand",
            "price",
            "preis",
            "cost",
            "per",
            "rate",
            "tariff",
        }
        found = [
            index
            for index, title in enumerate(table.header)
            if unit_in(title, KWH_PER) and others.isdisjoint(words(title)) and "/" not in title
        ]
        return found[0] if len(found) == 1 else None
    return column


def _unit(table: Table, role: str, column: int, units: dict[str, float], setting: str, choices: str) -> str:
    stated, chosen = unit_in(table.header[column], units), getattr(table.spec, setting)
    if stated and chosen and role == "energy_kwh" and stated != chosen.lower():
        raise table.error(f"the header contradicts `{setting}: {chosen}`", column=column)
    # Someone who writes `columns: {energy_kwh: X}` has said what X is in.
    unit = stated or (chosen and chosen.lower()) or (unit_in(role, units) if role in table.spec.columns else None)
    if not unit:
        raise table.error(f"the header gives no unit; set `{setting}` to {choices}", column=column)
    return unit


def read_amount(table: Table, role: str, column: int) -> tuple[np.ndarray, str]:
    """The column in the unit that `role` is named after, and the unit that the file has."""
    text, title = table.text(column), table.header[column]
    if is_blank(text).all():
        return np.full(len(table), np.nan), "empty"
    if role.endswith("minutes") and pc.any(pc.match_substring(text, ":")).as_py():
        no_hours = "mm" in words(title) and {"h", "hh"}.isdisjoint(words(title))
        no_hours = no_hours or getattr(table.spec, "duration_unit", None) == "minutes"
        return _clock_minutes(text, no_hours), "m:ss" if no_hours else "h:mm or h:mm:ss"
    if role.endswith("minutes") and matches(text[:1000], r"(?i)\d ?[dhms]").any():
        return _worded_minutes(text), "with its units"
    cell_units = pc.utf8_lower(pc.extract_regex(text, r"(?i)\d\s*(?P<u>[km]?wh?|%)$").field(0))
    if written := [unit for unit in cell_units.unique().to_pylist() if unit]:  # '12.5 kWh'
        table.cells.columns[column] = pc.replace_substring_regex(text, r"(?i)(\d)\s*([km]?wh?|%)$", r"\1")
    values = table.numbers(column)
    if role.startswith("soc"):
        # A spreadsheet keeps 45% as 0.45, whatever the header says.
        said = "%" in title or not {"pct", "percent"}.isdisjoint(words(title))
        percent = "%" in written or (values > (1 if said else 1.5)).any()
        return (values / 100, "percent") if percent else (values, "share")
    units, setting, choices = (
        (KWH_PER, "energy_unit", "Wh or kWh")
        if role.endswith("kwh") or role.startswith("meter")
        else (KW_PER, "power_unit", "W or kW")
        if role.endswith("kw")
        else (MINUTES_PER, "duration_unit", "seconds, minutes, hours or days")
    )
    if written:  # a cell with no unit, or with one of another kind, stays unreadable
        factors = np.full(len(table), units.get(unit_in(title, units) or "", np.nan))
        for unit in written:
            factors[mask(pc.equal(cell_units, unit))] = units.get(unit, np.nan)
        return values / (1 / factors), "with its units"
    unit = _unit(table, role, column, units, setting, choices)
    return values / (1 / units[unit]), SPELLED.get(unit, unit)


def _worded_minutes(text: pa.Array) -> np.ndarray:
    """Durations such as '1h 30m', '2 days 5 min', '1,5 h' or PT1H30M."""
    units = {"d": "d(?:ays?)?", "h": "(?:h(?:ours?|rs?)?|std)", "m": "m(?:in(?:ute)?s?)?", "s": "s(?:ec(?:ond)?s?)?"}
    pattern = "[ ,t]*".join(rf"(?:(?P<{key}>\d+(?:[.,]\d+)?) ?{unit}\.?)?" for key, unit in units.items())
    parts = pc.extract_regex(text, f"(?i)^p?{pattern}$")
    numbers = np.array([parse_numbers(parts.field(index), ".")[0] for index in range(4)])
    return np.where(np.isnan(numbers).all(axis=0), np.nan, np.array([1440, 60, 1, 1 / 60]) @ np.nan_to_num(numbers))


def _clock_minutes(text: pa.Array, minutes_first: bool) -> np.ndarray:
    """Durations such as 26:10:05, 1:30 or '1 day, 2:10:05'."""
    parts = pc.extract_regex(
        text, r"^(?:(?P<d>\d+)(?: days?,? |\.))?(?P<h>\d+):(?P<m>\d\d)(?::(?P<s>\d\d)(?:\.\d+)?)?$"
    )
    days, hours, minutes, seconds = (parse_numbers(parts.field(index), ".")[0] for index in range(4))
    total = np.nan_to_num(days) * 1440 + hours * 60 + minutes + np.nan_to_num(seconds) / 60
    return np.where(minutes_first & np.isnan(seconds), total / 60, total)
