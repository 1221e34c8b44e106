"""What the files of markets and meter operators leave unsaid, because their readers are taken to know it."""

import re
from dataclasses import dataclass

from sim.readers.tables.headers import stem
from sim.readers.tables.notes import notes
from sim.readers.tables.table import Table


@dataclass(frozen=True)
class Publisher:
    """Whatever the file or a setting says goes before this."""

    name: str = ""
    titles: tuple[str, ...] = ()  # patterns, each of which the stem of some column fits
    note: str = ""  # a pattern that some title or note holds
    zone: str | None = None
    day_first: bool | None = None
    times_are_ends: bool = False
    price_unit: str = ""
    price_stems: tuple[str, ...] = ()
    load_unit: str = ""


_NEM_TIME = "Etc/GMT-10"  # UTC+10 all year, in every region
_PUBLISHERS = (
    Publisher("AEMO", ("settlementdate", "rrp|totaldemand"), zone=_NEM_TIME, times_are_ends=True,
              price_unit="AUD/MWh", load_unit="MW"),
    Publisher("Energinet", ("hourdk|timedk|pricearea", "spotprice|dayaheadprice"), price_unit="MWh"),
    Publisher("Elexon", ("settlementperiod", "system(sell|buy)price|marketindexprice|dataprovider"),
              zone="Europe/London", day_first=True, price_unit="GBP/MWh",
              price_stems=("systembuyprice", "systemsellprice", "marketindexprice")),
    Publisher("Octopus", ("validfrom", "valueincvat"), price_unit="p/kWh", price_stems=("valueincvat",)),
    Publisher("ERCOT", ("deliverydate", "settlementpointprice|dstflag|repeatedhourflag"), zone="America/Chicago",
              day_first=False, price_unit="USD/MWh", price_stems=("settlementpointprice",)),
    Publisher("PJM", ("datetimebeginning", "totallmp(da|rt)"), day_first=False, price_unit="USD/MWh",
              price_stems=("totallmpda", "totallmprt")),
    Publisher("CAISO", ("intervalstarttime", "lmptype"), price_unit="USD/MWh", price_stems=("mw", "prc")),
    Publisher("NYISO", ("timestamp", "ptid"), zone="America/New_York", day_first=False, price_unit="USD/MWh",
              load_unit="MW"),
    Publisher("IESO", ("hour", "hoep|ontariodemand"), zone="Etc/GMT+5", price_unit="CAD/MWh", price_stems=("hoep",),
              load_unit="MW"),
    Publisher("OMIE", note="OMIE|precio del mercado diario", zone="Europe/Madrid", day_first=True),
    Publisher("Enedis", ("horodate", "valeur"), note="courbe de charge", times_are_ends=True),
)  # fmt: skip


def publisher_of(table: Table) -> Publisher:
    """One that knows nothing, if the table is nobody's."""
    own_stems = [stem(title) for title in table.header]
    all_notes = " ".join(notes(table))
    for publisher in _PUBLISHERS:
        has_titles = all(any(re.fullmatch(pattern, own) for own in own_stems) for pattern in publisher.titles)
        if has_titles and (not publisher.note or re.search(rf"\b({publisher.note})\b", all_notes, re.IGNORECASE)):
            return publisher
    return Publisher()
