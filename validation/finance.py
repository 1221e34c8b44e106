"""Cash flows by chargeplan and by the single-owner model of NREL's PySAM. All inputs are assumed."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import numpy_financial as npf
import pandas as pd

import sim
from tools.pages import table

YEARS = 20
DISCOUNT_RATE = 0.07
MAINTENANCE_PER_YEAR = 1500
MAINTENANCE_RATE = 0.01
TOLERANCE = 1e-4

PV_KW = 100
PV_PRICE_PER_KW = 1000
SUNNY_HOURS = (10, 11, 12, 13)  # at full power, on every day
SELL_PRICE = 0.12

CHARGER_PRICE = 100_000
DRIVERS_A_DAY = 8
KWH_A_DRIVER = 40
CHARGING_FEE = 0.45
BUY_PRICE = 0.25

MACRS_5 = [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]  # SAM has the table built in, and is asked for it by name
_TAX = {"tax_rate": 0.25, "tax_losses": "offset"}
_TRENDS = {"escalation": {"charging_fee": 0.02, "sell": 0.02, "buy": 0.035, "maintenance": 0.025}}
_GRANT = {"grant_share": 0.3}
_LOAN = {"loan": {"share": 0.6, "rate": 0.05, "years": 12}}
_RESIDUAL = {"residual_value": 0.5, "life_years": {"charger": 25, "pv": 25}}
_SALVAGE_PERCENT = 10  # the same in SAM's terms: half of the 5 years in 25 that are left
_ALL = _TAX | _TRENDS | _GRANT | _LOAN | _RESIDUAL | {"depreciation": MACRS_5}


class Case(NamedTuple):
    """A charger that serves the same drivers every day, or a PV plant that sells to the grid."""

    costs: dict[str, Any]
    is_pv: bool = False
    fade: float = 0.0
    simulated_years: str = "few"


CASES = {
    "Charger, no terms": Case({}),
    "Rising fee": Case({"escalation": {"charging_fee": 0.02}}),
    "Rising energy price": Case({"escalation": {"buy": 0.01}}),
    "Rising maintenance": Case({"escalation": {"maintenance": 0.025}}),
    "Tax, written off over the project": Case(_TAX),
    "Tax, written off over 8 years": Case(_TAX | {"depreciation": 8}),
    "Tax, 5-year MACRS": Case(_TAX | {"depreciation": MACRS_5}),
    "Grant": Case(_GRANT),
    "Grant with a cap, and tax": Case(_GRANT | _TAX | {"grant_max": 20_000}),
    "Loan": Case(_LOAN),
    "Loan of half the size": Case({"loan": _LOAN["loan"] | {"share": 0.3}}),
    "Residual value": Case(_RESIDUAL),
    "Charger, all together": Case(_ALL),
    "PV fade": Case({}, is_pv=True, fade=0.007),
    "PV, all together": Case(_ALL, is_pv=True, fade=0.007),
    "PV, all together, every year simulated": Case(_ALL, is_pv=True, fade=0.007, simulated_years="all"),
}


class Result(NamedTuple):
    cash: pd.DataFrame  # a row for each year from 0. Money paid is negative.
    npv: float
    irr: float  # nan where the model finds none


def ours(case: Case, folder: Path) -> Result:
    """From the run folder of a study file."""
    folder.mkdir(parents=True, exist_ok=True)
    costs = {
        "charger": CHARGER_PRICE,
        "pv_per_kw": PV_PRICE_PER_KW,
        "maintenance_per_year": MAINTENANCE_PER_YEAR,
        "maintenance_rate": MAINTENANCE_RATE,
        "years": YEARS,
        "discount_rate": DISCOUNT_RATE,
    }
    study = {
        "name": "finance",
        "calendar": {"start": "2019-01-07", "days": 1, "step_minutes": 60},
        "costs": costs | case.costs,
        "campaign": {"simulated_years": case.simulated_years},
    }
    study |= _pv_plant(folder, case.fade) if case.is_pv else _charger(folder)
    (folder / "study.yaml").write_text(json.dumps(study))
    run = sim.run(folder / "study.yaml", folder / "run", replications=1, workers=1)
    cash = pd.read_parquet(folder / "run" / "cash_flows.parquet").set_index("year")
    cash["sales"] = cash["revenue"] + cash["export_revenue"]
    means = run.table("summary", site="all").set_index("metric")["mean"]
    return Result(cash, means["npv"], means["irr"])


def _charger(folder: Path) -> dict[str, Any]:
    arrivals = pd.date_range("2019-01-07 06:00", periods=DRIVERS_A_DAY, freq="h", tz="UTC")
    pd.DataFrame({"arrival": arrivals, "energy_kwh": KWH_A_DRIVER}).to_csv(folder / "log.csv", index=False)
    return {
        "demand": [{"kind": "replay", "file": "log.csv"}],
        "sites": {"hub": {"tariff": {"buy": BUY_PRICE, "charging_fee": CHARGING_FEE}}},
        "plans": {"plan": {"hub": {"chargers": [{"count": 1, "kw": 100}]}}},
    }


def _pv_plant(folder: Path, fade: float) -> dict[str, Any]:
    times = pd.date_range("2019-01-01", periods=8760, freq="h", tz="UTC")
    pd.DataFrame({"time": times, "kw_per_kw": _sun()}).to_csv(folder / "sun.csv", index=False)
    return {
        "demand": [{"kind": "poisson", "per_hour": 0, "energy_kwh": 1}],
        "sites": {"hub": {"solar": {"file": "sun.csv"}, "pv_fade_per_year": fade, "tariff": {"sell": SELL_PRICE}}},
        "plans": {"plan": {"hub": {"pv_kw": PV_KW}}},
    }


def _sun() -> np.ndarray:
    """Output for each installed kW, in each hour of a year."""
    return np.isin(np.arange(8760) % 24, SUNNY_HOURS).astype(float)


def theirs(case: Case) -> Result:
    """SAM gets the study's inputs, and nothing that chargeplan worked out.

    It sees the charger as a plant that sells each kWh at the fee, and pays the energy price as a cost of producing it.
    """
    model = _bare_model()
    trends = {key: 100 * rate for key, rate in case.costs.get("escalation", {}).items()}
    price = PV_KW * PV_PRICE_PER_KW if case.is_pv else CHARGER_PRICE
    output_kw = PV_KW * _sun() if case.is_pv else np.full(8760, DRIVERS_A_DAY * KWH_A_DRIVER / 24)
    inputs = {
        "gen": output_kw.tolist(),
        "degradation": [100 * case.fade],
        "total_installed_cost": price,
        "ppa_price_input": [SELL_PRICE if case.is_pv else CHARGING_FEE],
        "ppa_escalation": trends.get("sell" if case.is_pv else "charging_fee", 0),
        "om_production": [0 if case.is_pv else 1000 * BUY_PRICE],  # for each MWh
        "om_production_escal": trends.get("buy", 0),
        "om_fixed": [MAINTENANCE_PER_YEAR + MAINTENANCE_RATE * price],
        "om_fixed_escal": trends.get("maintenance", 0),
    }
    for key, value in (inputs | _sam_terms(case.costs)).items():
        model.value(key, value)
    model.execute()
    found = model.Outputs.export()
    cash = {
        "sales": np.array(found["cf_energy_value"]),
        "energy_cost": -np.array(found["cf_om_production_expense"]),
        "maintenance": -np.array(found["cf_om_fixed_expense"]),
        "interest": -np.array(found["cf_debt_payment_interest"]),
        "residual_value": np.array(found["cf_net_salvage_value"]),
        "tax": np.array(found["cf_fedtax"]),
        "net": np.array(found["cf_project_return_aftertax"]),
    }
    return Result(pd.DataFrame(cash), found["project_return_aftertax_npv"], found["project_return_aftertax_irr"] / 100)


def _bare_model() -> Any:
    """With none of the costs, fees and reserves that chargeplan has no key for."""
    from PySAM import Singleowner

    model = Singleowner.default("CustomGenerationProfileSingleOwner")
    unused = (
        "inflation_rate", "insurance_rate", "construction_financing_cost", "cost_debt_fee", "dscr_reserve_months",
        "months_working_reserve", "reserves_interest", "depr_alloc_sl_20_percent",
    )  # fmt: skip
    settings = dict.fromkeys(unused, 0) | {
        "om_capacity": [0],
        "om_fuel_cost": [0],
        "state_tax_rate": [0],
        "analysis_period": YEARS,
        "flip_target_year": YEARS,
        "real_discount_rate": 100 * DISCOUNT_RATE,
        "debt_option": 0,  # a share of the cost
        "ibi_fed_percent_tax_fed": 0,  # a grant is not income,
        "ibi_fed_percent_deprbas_fed": 1,  # but lowers what is written off
    }
    for key, value in settings.items():
        model.value(key, value)
    return model


def _sam_terms(costs: dict[str, Any]) -> dict[str, Any]:
    loan = costs.get("loan", {"share": 0, "rate": 0, "years": YEARS})
    terms = {
        "federal_tax_rate": [100 * costs.get("tax_rate", 0)],
        "ibi_fed_percent": 100 * costs.get("grant_share", 0),
        "debt_percent": 100 * loan["share"],
        "term_int_rate": 100 * loan["rate"],
        "term_tenor": loan["years"],
        "salvage_percentage": _SALVAGE_PERCENT if "residual_value" in costs else 0,
    }
    if "grant_max" in costs:
        terms["ibi_fed_percent_maxvalue"] = costs["grant_max"]
    depreciation = costs.get("depreciation", YEARS)
    if depreciation == MACRS_5:
        return terms | {"depr_alloc_macrs_5_percent": 100}
    return terms | {"depr_alloc_custom_percent": 100, "depr_custom_schedule": [100 / depreciation] * depreciation}


class Differences(NamedTuple):
    """As shares of SAM's figures. The first two are those of the worst year."""

    any_item: float
    net_cash: float
    npv: float
    irr: float


def _gaps(own: Result, sams: Result) -> pd.DataFrame:
    """In money. A study that uses none of the further terms has no columns for them."""
    return (own.cash.reindex(columns=sams.cash.columns, fill_value=0.0) - sams.cash).abs()


def differences(own: Result, sams: Result) -> Differences:
    shares = _gaps(own, sams) / sams.cash.abs().clip(lower=1)  # an item that is 0 must be so to a small part of a cent
    sams_irr = npf.irr(sams.cash["net"]) if np.isnan(sams.irr) else sams.irr
    return Differences(
        any_item=shares.to_numpy().max(),
        net_cash=shares["net"].to_numpy().max(),
        npv=abs(own.npv / sams.npv - 1),
        irr=abs(own.irr / sams_irr - 1),
    )


def _marked(share: float) -> str:
    return f"{share:.4%}" if share < TOLERANCE else f"**{share:.4%}**"


def section(scratch: Path) -> str:
    rows = []
    largest_gap = 0.0
    for number, (name, case) in enumerate(CASES.items()):
        own = ours(case, scratch / str(number))
        sams = theirs(case)
        largest_gap = max(largest_gap, _gaps(own, sams).to_numpy().max())
        irr = f"{own.irr:.2%}{' †' if np.isnan(sams.irr) else ''}"
        rows.append((name, f"{own.npv:,.2f}", f"{sams.npv:,.2f}", irr, *map(_marked, differences(own, sams))))
    header = ("Case", "NPV", "PySAM's NPV", "IRR", "Difference in any item", "In net cash", "In NPV", "In IRR")
    return f"""
## Finance against PySAM

Each case is a study file that goes through `sim.run`. Its `cash_flows` table is set beside the single-owner model of
NREL's PySAM {version("nrel-pysam")}, which gets the same inputs. The items are sales, energy cost, maintenance, \
interest, residual
value, tax and net cash. Their differences are those of the worst year, and any of 0.01% or more is in bold.

All inputs are assumed. A charger or a PV plant costs 100,000 and runs for {YEARS} years, at a discount rate of 7%.
Tax is 25%, the grant 30%, and the loan 60% at 5% over 12 years. PV fades by 0.7% a year, and prices rise by 1% to 3.5%.

{table(header, rows)}

† PySAM returns no IRR here, so ours is compared with numpy-financial's IRR of PySAM's cash flows.

Except in the last case, PV is simulated in a few years and interpolated between them. The largest difference in any
item, year and case is {largest_gap:.2f}.

Where the conventions differ, each model is given its own keys for the same terms:

- **Losses.** SAM refunds the tax on a year's loss at once, which is our `tax_losses: offset`. Our default carries it
  forward.
- **Grants.** SAM taxes a grant as income by default. Here it is set to lower what is written off, as ours always does.
- **Straight-line depreciation.** SAM's own table gives the first year half a share, so it gets a custom schedule of
  equal shares. MACRS is from its own table.
- **Residual value.** SAM's is a share of the first price, here 10%. Ours is a share of the life that is left, here half
  of 5 years in 25.
- **Inflation.** SAM adds it to the discount rate and to the trends of costs, and here it is 0. Our rates include it.
- **Reserves, insurance, lenders' fees and state tax** are 0 in SAM, since chargeplan has no keys for them.

Losses carried forward, replacements, stages, rent and the other [terms](money.md) are checked against cases worked by
hand, in `tests/assess` and `tests/study`.
"""
