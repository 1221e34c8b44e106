"""A file's units and currency hold, wherever it states them."""

import numpy as np
import pandas as pd
import pytest
from series_files import DAY, HOUR, HOURS, QUARTERS, SHAPE, load, prices, quietly, timeline

from sim import InputError

QUARTER_KWH = np.repeat(SHAPE, 4) / 4


@pytest.mark.parametrize(
    ("columns", "above", "below"),
    [
        ({"Value": QUARTER_KWH, "Unit": "kWh"}, "", ""),
        ({"UOM": "WH", "Usage": QUARTER_KWH * 1000}, "", ""),
        ({"Value": [f"{kwh} kWh" for kwh in QUARTER_KWH]}, "", ""),
        ({"Meter 7": [f"{kwh}kWh" for kwh in QUARTER_KWH]}, "", ""),
        ({"Value": QUARTER_KWH * np.tile([1, 1000], 48), "Einheit": ["kWh", "Wh"] * 48}, "", ""),
        ({"Energy (kWh)": [f"{QUARTER_KWH[0] * 1000} Wh", *QUARTER_KWH[1:]]}, "", ""),
        ({"Value": QUARTER_KWH}, "Main meter in kWh\nConnection: 250 kW\n", ""),
        ({"Value": QUARTER_KWH}, "Unit,kilowatt-hours\n", ""),
        ({"Value": QUARTER_KWH}, "", "All values in kWh\n"),
        ({"Value": QUARTER_KWH}, "", "# unit: kWh\n"),
        ({"load": QUARTER_KWH * 4}, "12 W Main Street, Richmond VA\nRate 0.2 EUR/kWh\n", ""),
        ({"load": QUARTER_KWH * 4}, "Total kWh: 996\nNorfolk, VA\nAnnual use (MWh),300\n", "```\n"),
        ({"Value": QUARTER_KWH * 1000}, "", "Unit,Wh\n"),
        ({"Value": QUARTER_KWH * 4000}, "", "Unit,W\n"),
        ({"Value": QUARTER_KWH}, "", "Values in kWh per 15 minutes, 2024\n"),
        ({"Value": QUARTER_KWH}, "Total consumption in kWh\n", ""),
        ({"Flow (kWh/h)": QUARTER_KWH * 4}, "", ""),
        ({"Load (kVA)": 99, "Load (kW)": QUARTER_KWH * 4, "Load (kvar)": 9}, "", ""),
        ({"Import kvarh": 3, "Import kWh": QUARTER_KWH}, "", ""),
    ],
)
def test_the_unit_of_a_load(saved, columns, above, below):
    assert load(saved({"time": QUARTERS} | columns, above, below)) == quietly(SHAPE)


def test_a_currency_in_a_row_of_units(saved):
    rows = pd.DataFrame({"time": HOURS, "price": SHAPE}).to_csv(index=False, header=False)
    assert "in GBP" in prices(saved(rows, "time,price per MWh\n,£\n"))[1][0]


def test_green_button(saved):
    clocks = {"START TIME": HOURS.strftime("%H:00"), "END TIME": HOURS.strftime("%H:59")}
    content = {"TYPE": "Electric usage", "DATE": DAY} | clocks | {"USAGE": SHAPE, "UNITS": "kWh", "COST": "$0.10"}
    assert load(saved(content, "Name,A B\nAccount Number,12\n\n")) == quietly(SHAPE)


def test_enedis(saved):
    above = "Identifiant PRM;Type de donnees;Date de debut;Unite\n1;Courbe de charge;17/06/2024;W\nHorodate;Valeur\n"
    rows = [f"{time + HOUR:%Y-%m-%dT%H:%M}+02:00;{kw * 1000:.0f}" for time, kw in zip(HOURS, SHAPE, strict=True)]
    assert load(saved("\n".join(rows), above)) == quietly(SHAPE)


def test_nem12(saved):
    def channel(name, kwh):
        return f"200,1234567890,E1B1,1,{name},N1,7,KWH,30,\n300,20240617,{','.join(map(str, kwh))},A,,,20240618,\n"

    file = saved(f"100,NEM12,202406180000,A,B\n{channel('E1', np.repeat(SHAPE, 2) / 2)}{channel('B1', [0] * 48)}900\n")
    line = timeline(zone="Australia/Brisbane")
    assert load(file, line, where={"Channel": "E1"}) == quietly(SHAPE)
    with pytest.raises(InputError, match=r"line 5.*'Channel': 'E1'"):
        load(file, line)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"Value": 5, "Unit": ["kW"] * 9 + ["kWh"] * 15}, "line 11.*in kWh, but line 2 is in kW"),
        ({"Load (kW)": 5, "Unit": "kWh"}, "set `unit`"),
        ({"Import (kvarh)": 5}, "reactive"),
        ({"Value": 5, "Unit": "therms"}, "line 2.*therms"),
        ({"Verbruik": 5}, "power or energy"),
    ],
)
def test_a_load_whose_unit_is_in_doubt(saved, columns, cause):
    with pytest.raises(InputError, match=cause):
        load(saved({"time": HOURS} | columns))


def test_apparent_power_needs_a_power_factor(saved):
    file = saved({"time": HOURS, "Demand (kVA)": SHAPE})
    assert "power factor" in load(file)[1][0]
    assert load(file, multiply=0.9) == quietly(SHAPE * 0.9)


@pytest.mark.parametrize(
    ("columns", "above", "currency"),
    [
        ({"Price (øre/kWh)": SHAPE / 10}, "", "NOK"),
        ({"Unit rate (p/kWh)": SHAPE / 10}, "", "GBP"),
        ({"Prix (c€/kWh)": SHAPE / 10}, "", "EUR"),
        ({"Zone C (€/MWh)": SHAPE}, "", "EUR"),
        ({"Price (C$/MWh)": SHAPE}, "", "CAD"),
        ({"LBMP ($/MWHr)": SHAPE}, "", "USD"),
        ({"Price": [f"{price / 10}p" for price in SHAPE]}, "Prices per kWh\n", "GBP"),
        ({"Price": [f"{price / 10} ct/kWh" for price in SHAPE]}, "", "EUR"),
        ({"Price": SHAPE / np.tile([1, 10], 12), "Unit": ["EUR/MWh", "ct/kWh"] * 12}, "", "EUR"),
        ({"Price per kWh": SHAPE / 10}, "All amounts in cents\n", "EUR"),
        ({"Price (ct/kWh)": SHAPE / 10, "Currency": "EUR"}, "", "EUR"),
        ({"Price": SHAPE / 10, "Currency": "EUR"}, "Prices in ct/kWh\n", "EUR"),
        ({"Price per MWh": SHAPE}, "Hartford CT\n", "USD"),
        ({"Price (EUR)": SHAPE}, "Day-ahead prices in EUR/MWh\n", "EUR"),
        ({"PriceArea": "DK1", "SpotPriceDKK": SHAPE * 7.5, "SpotPriceEUR": SHAPE}, "", "EUR"),
    ],
)
def test_the_unit_of_a_price(saved, columns, above, currency):
    assert prices(saved({"time": HOURS} | columns, above), study_currency=currency) == quietly(SHAPE)


@pytest.mark.parametrize(
    ("columns", "below", "named"),
    [
        ({"SpotPriceDKK": SHAPE}, "", "DKK"),
        ({"Price (öre/kWh)": SHAPE}, "", "SEK"),
        ({"Price": [f"£{price}" for price in SHAPE]}, "Prices per MWh\n", "GBP"),
        ({"Price per MWh": SHAPE}, "Currency: PLN\n", "PLN"),
        ({"Price per MWh": SHAPE, "Currency": "CZK"}, "", "CZK"),
    ],
)
def test_another_currency_than_the_studys(saved, columns, below, named):
    file = saved({"HourDK": HOURS} | columns, below=below)
    warning = prices(file)[1][0]
    assert named in warning and "set `multiply`" in warning
    assert prices(file, currency="EUR")[1] == []


@pytest.mark.parametrize(
    "columns",
    [{"Price per MWh": 50, "Currency": ["PLN"] * 20 + ["EUR"] * 4}, {"Price per MWh": ["50 zł"] * 20 + ["€50"] * 4}],
)
def test_two_currencies_in_a_column(saved, columns):
    with pytest.raises(InputError, match=r"line 22.*in EUR, but line 2 is in PLN"):
        prices(saved({"time": HOURS} | columns))


@pytest.mark.parametrize("title", ["Load (1000 kW)", "Load (%)", "Load [thousand kW]"])
def test_a_scale_in_the_header_needs_the_setting(saved, title):
    file = saved({"time": HOURS, title: SHAPE})
    with pytest.raises(InputError, match="`multiply`"):
        load(file)
    assert load(file, multiply=10)[0] == pytest.approx(10 * SHAPE)
