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

CURRENCIES = {
    "eur", "usd", "gbp", "chf", "sek", "nok", "dkk", "pln", "czk", "huf", "ron", "bgn", "cad", "aud", "nzd", "jpy",
    "cny", "inr", "brl", "krw", "zar", "uah",
}  # fmt: skip
CENTS = {"c", "ct", "cts", "cent", "cents", "p", "pence", "ore", "rp", "snt", "centimes"}
"""Words for a hundredth of a currency."""

PERCENT = {"pct", "percent"}
