"""The fit beside the data, as one HTML file that needs no network."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.special import betainc

from sim.fit.curve import charge_minutes
from sim.fit.flags import in_flags
from sim.fit.forecast import Forecast
from sim.fit.model import Fit
from sim.fit.rates import Days, hourly_counts
from sim.fit.smoother import FUTURE_WEEKS
from sim.fit.trend import Trend
from sim.study.base import WEEKDAYS
from sim.study.errors import InputError

_LOG, _FIT, _NO_DATA = "#8aa4bd", "#c2410c", "#e5e5e5"
_TREND, _FORECAST, _RANGE = "#1f2933", "#0f766e", "rgba(15, 118, 110, 0.15)"
_MARK = '<meta name="generator" content="chargeplan fit">'
_POINTS = 1500
_PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">{mark}
<meta name="viewport" content="width=device-width, initial-scale=1"><title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1f2933; max-width: 1100px; margin: 2em auto; padding: 0 1em }}
th, td {{ padding: .15em 1.5em .15em 0; text-align: right }} th:first-child {{ text-align: left; font-weight: 400 }}
.plots {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)) }}
.plots > :nth-child(-n+2) {{ grid-column: 1 / -1 }} .warning {{ color: #92400e }}
</style></head><body>
<h1>{title}</h1><p>{caveat}</p>
{forecast}<table><tr><th>{period}</th><th>Log</th><th>Fit</th></tr>{rows}</table>
<ul class="warning">{alerts}</ul>
<div class="plots">{plots}</div>
<h2>How the log was understood</h2><ul>{facts}</ul>
</body></html>
"""


def write_picture(fitted: Fit, path: Path) -> Path:
    """An earlier picture at `path` is replaced; any other file is left alone."""
    plots = (
        figure.to_html(full_html=False, include_plotlyjs=not n, div_id=f"plot{n}", config={"displayModeBar": False})
        for n, figure in enumerate(figures(fitted))
    )
    page = _PAGE.format(
        mark=_MARK,
        title=html.escape(f"Demand fitted to {fitted.reading.file}"),
        caveat=html.escape(fitted.caveat),
        forecast=_forecast_table(fitted.forecast) if fitted.forecast else "",
        period=fitted.period,
        rows="".join(
            f"<tr><th>{row[0]}</th><td>{row[1]:,.2f}</td><td>{row[2]:,.2f}</td></tr>" for row in fitted.comparison
        ),
        alerts="".join(f"<li>{html.escape(in_flags(line))}</li>" for line in fitted.reading.alerts()),
        facts="".join(f"<li>{html.escape(in_flags(line))}</li>" for line in fitted.reading.facts),
        plots="".join(plots),
    )
    try:
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as old:
                if _MARK.encode() not in old.read(200):
                    raise InputError(f"{path}: already exists and is no picture of a fit, so it is not overwritten")
        path.write_text(page, "utf-8", errors="replace")
    except OSError as error:
        raise InputError(f"{path}: cannot write the picture: {error.strerror}") from None
    return path


def _forecast_table(forecast: Forecast) -> str:
    rows = "".join("<tr><th>{}</th><td>{}</td><td>{}</td><td>{}</td></tr>".format(*row) for row in forecast.rows)
    return f"<table><tr><th>{forecast.title}</th><th>10%</th><th>50%</th><th>90%</th></tr>{rows}</table><br>"


def figures(fitted: Fit) -> list[go.Figure]:
    found = [_trend(fitted.forecast.trend) if fitted.forecast else _days(fitted), _week(fitted)]
    found += [_daily_counts(fitted), _amounts(fitted, "energy_kwh", "Energy", "kWh")]
    if fitted.has_stays:
        found += [_amounts(fitted, "stay_minutes", "Stay", "minutes"), _energy_and_stay(fitted), _present(fitted)]
    return found + ([_curve(fitted), _curve_times(fitted)] if fitted.curve else [])


def _figure(title: str, x_title: str, y_title: str, *traces: go.Bar | go.Scatter) -> go.Figure:
    layout = {
        "title": {"text": title, "x": 0.02}, "template": "simple_white", "height": 320, "bargap": 0.05,
        "barmode": "overlay", "margin": {"t": 50, "r": 20, "b": 50, "l": 60}, "xaxis_title": x_title,
        "yaxis": {"title": y_title, "rangemode": "tozero"},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
    }  # fmt: skip
    return go.Figure(traces).update_layout(**layout)


def _bars(x: object, y: object, name: str = "Log", colour: str = _LOG) -> go.Bar:
    return go.Bar(x=x, y=y, name=name, marker={"color": colour, "line_width": 0})


def _line(x: object, y: object, name: str = "Fit") -> go.Scatter:
    return go.Scatter(x=x, y=y, name=name, mode="lines", line={"color": _FIT, "width": 2})


def _dots(x: object, y: object, name: str, colour: str) -> go.Scatter:
    return go.Scatter(x=x, y=y, name=name, mode="markers", marker={"color": colour, "size": 4, "opacity": 0.55})


def _some(frame: pd.DataFrame, count: int = _POINTS) -> pd.DataFrame:
    return frame.sample(min(count, len(frame)), random_state=0)


def _logged_days(days: Days) -> tuple[go.Bar, go.Bar]:
    absent = days.dates[~days.has_data]
    shaded = _bars(absent, np.full(len(absent), days.sessions.max()), "No data", _NO_DATA)
    return shaded, _bars(days.dates, days.sessions)


def _trend(trend: Trend) -> go.Figure:
    """The log with its trend, and then the year that the block describes."""
    smoothed = trend.smoothed
    in_log = slice(None, -FUTURE_WEEKS)
    weeks = trend.week_middles[in_log]
    with_seasons = _line(weeks, (smoothed.trend * smoothed.seasons)[in_log], "With seasons")
    plain = _line(weeks, smoothed.trend[in_log], "Trend").update(line={"color": _TREND, "dash": "dash"})

    year = pd.date_range(trend.start, periods=365)
    sessions = trend.sessions_a_day
    seasons = np.ones(len(year)) if trend.seasons is None else trend.seasons[year.month - 1]
    written = _line(year, sessions.median * seasons, "Year 1 of the block").update(line_color=_FORECAST)
    corners = [sessions.low, sessions.low, sessions.high, sessions.high]
    band = go.Scatter(
        x=year[[0, -1, -1, 0]], y=corners, name="Year 1, 10% to 90%", mode="none", fill="toself", fillcolor=_RANGE
    )
    traces = *_logged_days(trend.days), plain, with_seasons, band, written
    figure = _figure("Sessions on each day", "", "Sessions", *traces)
    return figure.update_layout(bargap=0, height=400, legend_traceorder="normal")


def _days(fitted: Fit) -> go.Figure:
    days = fitted.days
    level = _line(days.dates[[0, -1]], [fitted.per_day.mean()] * 2, "Fit, mean")
    figure = _figure("Sessions on each day", "", "Sessions", *_logged_days(days), level)
    return figure.update_layout(bargap=0)


def _week(fitted: Fit) -> go.Figure:
    counts = hourly_counts(pd.DatetimeIndex(fitted.log["local_arrival"])) / np.maximum(fitted.days.seen, 1)[:, None]
    hours = np.arange(168) + 0.5
    traces = _bars(hours, counts.ravel()), _line(hours, fitted.rates.ravel())
    figure = _figure("Arrivals over the week", "", "Arrivals an hour", *traces)
    return figure.update_xaxes(tickvals=np.arange(12, 168, 24), ticktext=[f"{day.title()} 12:00" for day in WEEKDAYS])


def _daily_counts(fitted: Fit) -> go.Figure:
    counts = fitted.days.counts
    edges = np.arange(0, counts.max() + 2 + counts.max() // 40, counts.max() // 40 + 1) - 0.5
    shape = max(fitted.day_variation, 1e-3) ** -2  # a Poisson count with a gamma rate is negative binomial
    below = np.r_[0, betainc(shape, edges[1:, None] + 0.5, shape / (shape + fitted.per_day)).mean(axis=1)]
    middles = (edges[1:] + edges[:-1]) / 2
    traces = _bars(middles, np.histogram(counts, edges)[0] / len(counts)), _line(middles, np.diff(below))
    return _figure("Busy and quiet days", "Sessions in a day", "Share of days", *traces)


def _amounts(fitted: Fit, column: str, title: str, unit: str) -> go.Figure:
    logged, drawn = fitted.log[column].dropna(), fitted.drawn[column].dropna()
    top = max(min(logged.quantile(0.99), 6 * logged.quantile(0.75)) * 1.1, 1e-3)
    edges = np.linspace(0, top, 31)
    middles = (edges[1:] + edges[:-1]) / 2
    log_shares, fit_shares = (np.histogram(values, edges)[0] / len(values) for values in (logged, drawn))
    beyond = f"{unit} (beyond the axis: {(logged > top).mean():.1%} of the log, {(drawn > top).mean():.1%} of the fit)"
    return _figure(title, beyond, "Share of sessions", _bars(middles, log_shares), _line(middles, fit_shares))


def _energy_and_stay(fitted: Fit) -> go.Figure:
    logged = _some(fitted.log)
    frames = ((logged, "Log", _LOG), (_some(fitted.drawn, len(logged)), "Fit", _FIT))
    traces = (_dots(frame["stay_minutes"], frame["energy_kwh"], name, colour) for frame, name, colour in frames)
    figure = _figure("Energy against stay", "Stay, minutes", "kWh", *traces)
    shortest, longest = logged["stay_minutes"].quantile([0.01, 0.999]).clip(lower=1)
    return figure.update_xaxes(type="log", dtick=1, range=np.log10([shortest / 1.5, longest * 1.5]))


def _present(fitted: Fit) -> go.Figure:
    hours, (logged, drawn) = np.arange(24) + 0.5, fitted.cars_present
    return _figure("Cars present", "Hour of the day", "Mean number", _bars(hours, logged), _line(hours, drawn))


def _curve(fitted: Fit) -> go.Figure:
    points = np.array(fitted.blocks[0]["curve"])
    return _figure("Charge curve", "State of charge", "Share of top power", _line(*points.T))


def _curve_times(fitted: Fit) -> go.Figure:
    log = _some(fitted.log)
    took = log["charge_minutes"].fillna(log["stay_minutes"])
    dots = _dots(charge_minutes(log, fitted.blocks[0]["curve"]), took, "Sessions", _LOG)
    ends = [0, took.quantile(0.995)]
    equal = _line(ends, ends, "Equal")
    return _figure("Time of each session", "Minutes by the curve", "Minutes in the log", dots, equal)
