"""What a piece of text says about a unit: a header, a cell of a column of units, or a note."""

import re
from dataclasses import dataclass

from sim.readers.tables.headers import unit_in, words
from sim.readers.tables.notes import clauses
from sim.readers.tables.table import Table
from sim.readers.tables.units import CURRENCIES, KW_PER, KWH_PER, SPELLED

ENERGY = KWH_PER | {"gwh": 1e6, "vah": 0.001, "kvah": 1.0, "mvah": 1000.0}
POWER = KW_PER | {"gw": 1e6, "va": 0.001, "kva": 1.0, "mva": 1000.0}
APPARENT = {"va", "kva", "mva", "vah", "kvah", "mvah"}
REACTIVE = {"var", "kvar", "mvar", "varh", "kvarh", "mvarh"}
IN_THE_ROWS = "(rows in "
"""Opens the remark on a title that gives the unit of its rows, which overrules the rest of the title."""

_MEASURES = {*ENERGY, *POWER, *REACTIVE}
_IN_FULL = re.compile(r"\b(?:(k)ilo|(m)ega)?watts?(?:[ -]?(h)ours?|(stunden?))?\b", re.IGNORECASE)

_DOLLARS = "USD or CAD or AUD or NZD or SGD or MXN"
_CROWNS = "DKK or NOK or SEK or ISK"
_YEN = "JPY or CNY"
_SHARED_SIGNS = (_DOLLARS, _CROWNS, _YEN)
_CURRENCY_SIGNS = {
    "€": "EUR", "£": "GBP", "US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD",
    "R$": "BRL", "$": _DOLLARS, "zł": "PLN", "Kč": "CZK", "¥": _YEN, "₹": "INR",
}  # fmt: skip
_CURRENCY_WORDS = {
    **{code: code.upper() for code in CURRENCIES},
    **dict.fromkeys(("euro", "euros", "eurocent", "eurocents", "ceur", "snt"), "EUR"),
    **dict.fromkeys(("kr", "kroner", "kronor", "ore", "oere"), _CROWNS),
    **dict.fromkeys(("dollar", "dollars"), _DOLLARS),
    **dict.fromkeys(("pence", "pounds"), "GBP"),
    **dict.fromkeys(("rp", "rappen"), "CHF"),
}
_HUNDREDTHS = {
    "ct", "cts", "cent", "cents", "eurocent", "eurocents", "ceur", "centimes", "centimos", "centesimi", "pence", "ore",
    "oere", "rp", "rappen", "snt", "gr", "paise",
}  # fmt: skip
_HUNDREDTH_AS_A_LETTER = re.compile(
    r"""
      (?<![A-Za-z])
      (?: [cp] (?i: [ ._]* (?:€|\$|eur|usd)? [ _]* (?:/|per)? [ _]* [km]wh )    # c€/kWh, but not Zone C (€/MWh)
        | [CP] (?i: [/_] (?:per_)? kwh )
        | (?<=[(\[]) [cp] €? (?=[)\]])                                          # Price per kWh (p)
        | ^ (?:p|c€?) $ )                                                  # all that follows a cell's number
    """,
    re.VERBOSE,
)
PER_ENERGY = re.compile(r"(?:/|\bper)[ ]?[km]wh", re.IGNORECASE)
_SPEAKS_OF_A_RATING = re.compile(r"(?<![\w.-])\d[\d.,]*[ ]?[kmg]?(?:w|va)", re.IGNORECASE)  # Connection: 250 kW


@dataclass(frozen=True)
class Label:
    measure: str | None = None  # such as kwh: of the value, or what a price is for
    currency: str | None = None  # a code, or for a sign that several share, such as $, their codes joined by 'or'
    in_cents: bool = False

    def __str__(self) -> str:
        """Such as 'kWh' or 'EUR cents per kWh'. It reads back as the same label."""
        parts = [self.currency, "cents" if self.in_cents else None]
        money = " ".join(filter(None, parts))
        measure = spelled(self.measure) if self.measure else None
        return " per ".join(filter(None, [money, measure]))

    def may_be_in(self, currency: str) -> bool:
        """Whether nothing in the label speaks against this currency, or against all of several joined by 'or'."""
        return not self.currency or not set(self.currency.split(" or ")).isdisjoint(currency.upper().split(" or "))

    def completed_by(self, other: "Label") -> "Label":
        """With what this label leaves open taken from the other."""
        has_money = bool(self.currency or self.in_cents)
        in_cents = self.in_cents if has_money else other.in_cents
        return Label(self.measure or other.measure, self.currency or other.currency, in_cents)


def read_label(text: str, of_price: bool) -> Label:
    text = text.rpartition(IN_THE_ROWS)[2]
    measure = unit_in(_IN_FULL.sub(_abbreviated, text), KWH_PER if of_price else _MEASURES)
    if not of_price:
        return Label(measure)
    own_words = words(text)
    letter = _HUNDREDTH_AS_A_LETTER.search(text)
    currencies = [codes for codes in _SHARED_SIGNS if codes in text]
    currencies += [word.upper() for word in own_words if word in CURRENCIES]
    currencies += [code for sign, code in _CURRENCY_SIGNS.items() if sign in text]
    currencies += [_CURRENCY_WORDS[word] for word in own_words if word in _CURRENCY_WORDS]
    if letter and letter[0][0] in "pP":
        currencies.append("GBP")
    in_cents = bool(letter) or "¢" in text or not _HUNDREDTHS.isdisjoint(own_words)
    return Label(measure, currencies[0] if currencies else None, in_cents)


def _abbreviated(match: re.Match[str]) -> str:
    kilo, mega, hours, stunden = match.groups()
    return f"{kilo or mega or ''}w{'h' if hours or stunden else ''}"


def labels_in_notes(table: Table, column: int, of_price: bool) -> list[Label]:
    """The different units that titles and notes give. Those that name the column go before all others."""
    found = {}
    for clause in clauses(table):
        label = read_label(clause, of_price)
        is_stray_letter = label.measure in ("w", "va", "var") and not _ends_in_a_unit(clause)
        is_a_price = not of_price and bool(PER_ENERGY.search(clause))
        if label != Label() and not is_stray_letter and not is_a_price and not _SPEAKS_OF_A_RATING.search(clause):
            found[clause] = label
    name = set(words(table.header[column]))
    of_the_column = [label for clause, label in found.items() if name and name <= set(words(clause))]
    return list(dict.fromkeys(of_the_column or found.values()))


def _ends_in_a_unit(clause: str) -> bool:
    """As 'Unit: W' and 'Power in W' do, and '12 W Main Street' and 'Richmond VA' do not."""
    return bool(re.search(r"(?:^|(?:\bin|\ben|:) +|[(\[])(?:W|[Ww]atts?)\W*$|: +VA$", clause))


def spelled(measure: str) -> str:
    return SPELLED.get(measure) or measure.replace("va", "VA").replace("m", "M").replace("gw", "GW")
