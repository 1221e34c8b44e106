"""A history of cloudiness."""

import re

import numpy as np
import pandas as pd

from sim.readers.reading import Reading
from sim.readers.series.columns import open_series
from sim.readers.series.read import read_series
from sim.readers.tables.headers import says_percent, stem, stems
from sim.readers.times import zones
from sim.study.weather import CloudFile

_CLOUD_STEMS = stems("cloudiness cloudcover totalcloudcover cloudsall clouds cloud cloudfraction tcc nebulosite value")
_OVERCAST = {"share": 1, "percent": 100, "okta": 8}
_OKTAS_OF_A_HIDDEN_SKY = 9  # as in fog


def read_cloudiness(spec: CloudFile, zone: str) -> tuple[pd.Series, Reading]:
    """Cloudiness from 0 (clear) to 1 (overcast), on a UTC index."""
    table, column = open_series(spec, "cloudiness", "cloudiness", _CLOUD_STEMS)
    series = read_series(table, spec, zone, column)
    highest = np.nanmax(series.values)
    unit = spec.unit or _evident_unit(table.header[column], highest)
    if not unit:
        raise table.error(f"values up to {highest:g} could be oktas, tenths or percent; set `unit`", column=column)
    shares = series.values / _OVERCAST[unit]
    if unit == "okta":
        shares[series.values == _OKTAS_OF_A_HIDDEN_SKY] = 1

    possible = (shares >= 0) & (shares <= 1)
    impossible = ~possible & ~np.isnan(shares)
    if impossible.sum() > possible.sum() / 10:  # assumed: too many to be stray readings
        raise table.error(f"values up to {highest:g} are no cloudiness in the unit {unit}; check `unit`", column=column)
    table.count_left_out("with an impossible cloudiness", impossible)
    table.reading.facts.append(f"unit {unit}; mean cloudiness {shares[possible].mean():.2f}")
    return pd.Series(shares[possible], zones.aware(series.start[possible]), name="cloudiness"), table.reading


def _evident_unit(title: str, highest: float) -> str | None:
    """The unit that the header gives, or the only one that fits the highest value."""
    if says_percent(title):
        return "percent"
    if re.search("o[ck]ta", title.lower()):
        return "okta"
    if highest <= 1:
        return "share"
    if highest > 10 or stem(title) == "cloudfraction":
        return "percent"
    return None
