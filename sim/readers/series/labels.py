"""What a piece of text says about a unit: a header, a cell of a column of units, or a note."""

import re
from dataclasses import dataclass

from sim.readers.tables.headers import stem, stems, unit_in, words
from sim.readers.tables.notes import clauses
from sim.readers.tables.table import Table
from sim.readers.tables.units import CURRENCIES, KW_PER, KWH_PER, SPELLED

ENERGY = KWH_PER | {"gwh": 1e6, "vah": 0.001, "kvah": 1.0, "mvah": 1000.0}
POWER = KW_PER | {"gw": 1e6, "va": 0.001, "kva": 1.0, "mva": 1000.0}
APPARENT = {"va", "kva", "mva", "vah", "kvah", "mvah"}
REACTIVE = {"var", "kvar", "mvar", "varh", "kvarh", "mvarh"}
NOT_ELECTRIC_POWER = stems("therm therms m3 ccf mcf gal gallons mj gj btu kbtu mmbtu amp amps ampere volt volts")
AMPERES_OR_VOLTS = ("A", "V")
AMBIGUOUS = ("w", "va", "var")
"""Units that are as often something else."""
IN_THE_ROWS = "(rows in "
"""Opens the remark on a title that gives the unit of its rows, which overrules the rest of the title."""

_MEASURES = {*ENERGY, *POWER, *REACTIVE}
_IN_FULL = re.compile(r"\b(?:(k)ilo|(m)ega)?watts?(?:[ -]?(h)ours?|(stunden?))?\b", re.IGNORECASE)
_CYRILLIC_WATTS = re.compile(r"\b(?:(\u043a)|(\u041c))?\u0412\u0442(\W?(?:\u0447|\u0433\u043e\u0434))?\b")
_MAY_MEAN_ENERGY = stems(
    "energ consum consom usage verbrauch verbruik forbru kulutus zuzycie spotreba fogyasztas yield ertrag opbrengst"
)
_EACH_HOUR = re.compile(r"wh ?/ ?h\b", re.IGNORECASE)  # kWh/h is kW

_DOLLARS = "USD or CAD or AUD or NZD or SGD or MXN"
_CROWNS = "DKK or NOK or SEK or ISK"
_YEN = "JPY or CNY"
_SHARED_SIGNS = (_DOLLARS, _CROWNS, _YEN)
_CURRENCY_SIGNS = {
    "€": "EUR", "£": "GBP", "US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD",
    "R$": "BRL", "$": _DOLLARS, "zł": "PLN", "Kč": "CZK", "¥": _YEN, "₹": "INR", "円": "JPY",
    "元": "CNY", "₩": "KRW", "₺": "TRY", "₽": "RUB", "₴": "UAH", "₪": "ILS", "฿": "THB", "₱": "PHP",
}  # fmt: skip
_RARER_CODES = stems("TRY RUB ILS THB PHP MYR IDR VND TWD HKD AED SAR CLP COP ARS PEN RSD KES")
# These are ordinary words too, and so count only in front of a unit of energy, as in Ft/kWh.
_CURRENCIES_BEFORE_A_UNIT = {
    "ft": "HUF", "lei": "RON", "tl": "TRY", "rs": "INR", "gr": "PLN", "zl": "PLN", "kc": "CZK", "rmb": "CNY",
    "yuan": "CNY", "yen": "JPY", "won": "KRW",
    **{code.lower(): code for code in _RARER_CODES},
}  # fmt: skip
_BEFORE_A_UNIT = re.compile(r"(?<![a-z])([a-z]+)\.? ?/ ?[km]wh")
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
_CODE_OF_A_ZONE = re.compile(r"(?<![A-Za-z])(?:GR|RP)(?![A-Za-z]|\.? ?(?i:[/_]|per )(?i:kwh))")  # Greece, not grosz
_WHOLE_MONEY_PER_MWH = re.compile(rf"[(\[](?:[€$£]|{'|'.join(CURRENCIES)}) ?/ ?mwh", re.IGNORECASE)  # CT ($/MWh)
_US_STATES = ("CT", "VA")  # in an address, and no cents or volt-amperes
PER_ENERGY = re.compile(r"(?:/|\bper)[ ]?[km]wh", re.IGNORECASE)
_GIVES_A_FIGURE = re.compile(
    r"""
      (?<![\w.-]) \d [\d.,]* [ ]? [kmg]? (?:w|va)           # Connection: 250 kW
    | [km] (?:wh?|va) [)\]]? [ ]? [:=] [ ]? \d              # Total kWh: 1234
    | \b (?: total | sum | summe | peak | max\w* | annual | capacity | contracted ) \b
      (?! .* \b in [ ] [km]?wh? \b )                       # but 'Total use in Wh' gives the unit
    """,
    re.IGNORECASE | re.VERBOSE,
)
_INTRODUCES_A_UNIT = re.compile(r"(?:^|(?:\bin|\ben|:) +|[(\[])[^\s,]+\W*$")  # Unit: W, Prices in cents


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
        is_whole = bool(self.currency and self.measure)  # a currency alone may still be counted in cents
        in_cents = self.in_cents or (other.in_cents and not is_whole)
        return Label(self.measure or other.measure, self.currency or other.currency, in_cents)


def read_label(text: str, of_price: bool) -> Label:
    text = text.rpartition(IN_THE_ROWS)[2]
    text = _CYRILLIC_WATTS.sub(_in_latin_letters, text)
    measure = unit_in(_IN_FULL.sub(_abbreviated, text), KWH_PER if of_price else _MEASURES)
    if not of_price:
        is_power = measure in ENERGY and _EACH_HOUR.search(text)
        return Label(measure.removesuffix("h") if measure and is_power else measure)
    own_words = words(_CODE_OF_A_ZONE.sub("", text))
    letter = _HUNDREDTH_AS_A_LETTER.search(text)
    currencies = [codes for codes in _SHARED_SIGNS if codes in text]
    currencies += [code for code in _RARER_CODES if text.startswith(f"{code} ") or text == code]
    currencies += [word.upper() for word in own_words if word in CURRENCIES]
    currencies += [code for sign, code in _CURRENCY_SIGNS.items() if sign in text]
    currencies += [_CURRENCY_WORDS[word] for word in own_words if word in _CURRENCY_WORDS]
    before_a_unit = _BEFORE_A_UNIT.findall(text.lower())
    currencies += [_CURRENCIES_BEFORE_A_UNIT[word] for word in before_a_unit if word in _CURRENCIES_BEFORE_A_UNIT]
    if letter and letter[0][0] in "pP":
        currencies.append("GBP")
    names_cents = not _HUNDREDTHS.isdisjoint(own_words)
    in_cents = bool(letter) or "¢" in text or (names_cents and not _WHOLE_MONEY_PER_MWH.search(text))
    return Label(measure, currencies[0] if currencies else None, in_cents)


def _abbreviated(match: re.Match[str]) -> str:
    kilo, mega, hours, stunden = match.groups()
    return f"{kilo or mega or ''}w{'h' if hours or stunden else ''}"


def _in_latin_letters(match: re.Match[str]) -> str:
    kilo, mega, hours = match.groups()
    return ("k" if kilo else "M" if mega else "") + ("Wh" if hours else "W")


def labels_in_notes(table: Table, column: int, of_price: bool) -> list[Label]:
    """The different units that titles and notes give. Those that name the column go before all others."""
    found = {}
    for clause in clauses(table):
        label = read_label(clause, of_price)
        # A short word needs an introduction, as '12 W Main Street' and 'Hartford CT' have none.
        is_unmistakable = label.measure is not None and label.measure not in AMBIGUOUS
        is_unit = label != Label() and (is_unmistakable or _INTRODUCES_A_UNIT.search(clause))
        is_about_other_numbers = _GIVES_A_FIGURE.search(clause) or (not of_price and PER_ENERGY.search(clause))
        if is_unit and not is_about_other_numbers and clause not in _US_STATES:
            found[clause] = label
    name = set(words(table.header[column]))
    of_the_column = [label for clause, label in found.items() if name and name <= set(words(clause))]
    return list(dict.fromkeys(of_the_column or found.values()))


def may_mean_energy(title: str) -> bool:
    return any(word in stem(title) for word in _MAY_MEAN_ENERGY)


def spelled(measure: str) -> str:
    return SPELLED.get(measure) or measure.replace("va", "VA").replace("m", "M").replace("gw", "GW")
