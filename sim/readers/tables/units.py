"""Units as headers spell them, in lower case, with their factors."""

KWH_PER = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
KW_PER = {"w": 0.001, "kw": 1.0, "mw": 1000.0}
MINUTES_PER = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minutes", "minuten", "minutos"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours", "std", "stunden"), 60.0),
    "ms": 1 / 60_000,
    "days": 1440.0,
}
SPELLED = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW", "mw": "MW"}
"""How messages write a unit."""

PER_EURO = {
    "eur": 1, "usd": 1, "gbp": 1, "chf": 1, "cad": 1, "aud": 1, "nzd": 1, "sgd": 1, "bgn": 2, "pln": 4, "ron": 5,
    "brl": 6, "dkk": 7, "cny": 8, "sek": 11, "nok": 11, "zar": 20, "mxn": 20, "czk": 25, "uah": 40, "inr": 90,
    "isk": 150, "jpy": 160, "huf": 400, "krw": 1500,
}  # fmt: skip
"""Roughly what a euro buys (assumed). It serves only to tell a plausible price, and never converts one."""
CURRENCIES = tuple(PER_EURO)

PERCENT = {"pct", "percent"}
