"""The command that turns a session log into a demand block."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option
from typer.models import OptionInfo

from sim.cli.options import split_pair
from sim.cli.terminal import note, say, warn
from sim.fit.flags import FLAGS, in_flags
from sim.study.errors import InputError

if TYPE_CHECKING:
    from sim.fit.model import Fit, FitRequest


def _text(metavar: str, help_text: str) -> OptionInfo:
    return Option(metavar=metavar, help=help_text)


def _date(help_text: str) -> OptionInfo:
    return Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help=help_text)


def fit(
    sessions: Annotated[
        list[Path], Argument(metavar="SESSIONS...", help="A log of charging sessions, in one file or several.")
    ],
    trend: Annotated[bool, Option("--trend", help="Forecast the next twelve months, with growth and seasons.")] = False,
    timezone: Annotated[str | None, _text("ZONE", "The station's zone, which the study must have too.")] = None,
    site: Annotated[str | None, _text("NAME", "The study's site, to write into the block.")] = None,
    where: Annotated[list[str] | None, _text("KEY=VALUE", "Keep only such rows: plug_type=DC. Repeatable.")] = None,
    since: Annotated[dt.datetime | None, _date("First day to use.")] = None,
    until: Annotated[dt.datetime | None, _date("Last day to use.")] = None,
    leave: Annotated[
        str | None, _text("charged|timed", "When drivers leave. Default: charged at fast chargers, else timed.")
    ] = None,
    split_at: Annotated[list[int] | None, _text("HOUR", "Fit arrivals from this hour on apart. Repeatable.")] = None,
    picture: Annotated[Path | None, _text("FILE.html", "Where to draw the fit. Default: <log>-fit.html, here.")] = None,
    column: Annotated[list[str] | None, _text("OURS=THEIRS", "Name a column: arrival=Begin. Repeatable.")] = None,
    file_timezone: Annotated[str | None, _text("ZONE", "Zone of times with no offset, if not the station's.")] = None,
    day_first: Annotated[
        bool | None,
        Option(
            "--day-first/--month-first", help="How to read 01/02/2024, or a swapped 2024-01-02.", show_default=False
        ),
    ] = None,
    cumulative: Annotated[
        bool | None,
        Option("--cumulative/--per-session", help="Whether the energy is a meter's reading.", show_default=False),
    ] = None,
    energy_unit: Annotated[str | None, _text("Wh|kWh", "Where the header has none.")] = None,
    power_unit: Annotated[str | None, _text("W|kW", "Where the header has none.")] = None,
    duration_unit: Annotated[str | None, _text("UNIT", "seconds, minutes, hours or days.")] = None,
    decimal: Annotated[str | None, _text(".|,", "Decimal mark, where the numbers leave it open.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Text encoding, such as cp1250.")] = None,
    sheet: Annotated[str | None, _text("NAME", "Worksheet of a workbook.")] = None,
) -> None:
    """Turn a log of charging sessions into a demand block."""
    from sim.fit.model import fit_log
    from sim.fit.text import as_yaml

    columns = {ours: theirs[-1] for ours, theirs in _values_by_key("--column", column).items()}
    request = _request(
        file=str(sessions[0]),
        more_files=[str(path) for path in sessions[1:]],
        trend=trend,
        station_zone=timezone,
        site=site,
        where=_values_by_key("--where", where),
        since=since.date() if since else None,
        until=until.date() if until else None,
        leave=leave,
        split_at=split_at or (),
        columns=columns,
        timezone=file_timezone,
        day_first=day_first,
        cumulative=cumulative,
        energy_unit=energy_unit,
        power_unit=power_unit,
        duration_unit=duration_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    try:
        fitted = fit_log(request)
    except InputError as error:
        raise InputError(in_flags(str(error))) from None
    _describe(fitted)
    _draw(fitted, picture, default=Path(f"{sessions[0].stem}-fit.html"))
    say(as_yaml(fitted).rstrip())


def _values_by_key(flag: str, texts: list[str] | None) -> dict[str, tuple[str, ...]]:
    """The values of a repeatable KEY=VALUE flag."""
    values: dict[str, tuple[str, ...]] = {}
    for text in texts or ():
        key, value = split_pair(text)
        if not key or not value:
            raise InputError(f"{flag} {text}: expected KEY=VALUE")
        values[key] = (*values.get(key, ()), value)
    return values


def _request(**settings: object) -> "FitRequest":
    """The settings, validated. An error names the flag that the user typed."""
    from pydantic import ValidationError

    from sim.fit.model import FitRequest
    from sim.study.base import explain

    try:
        return FitRequest.model_validate(settings)
    except ValidationError as error:
        path, cause = explain(error)
        flag = FLAGS.get(str(path[0]))
        raise InputError(f"{flag}: {cause}" if flag else cause) from None


def _draw(fitted: "Fit", picture: Path | None, default: Path) -> None:
    """A picture that cannot be written is an error only if the user chose its place."""
    from sim.fit.picture import write_picture

    try:
        written = write_picture(fitted, picture or default)
    except InputError as error:
        if picture:
            raise
        warn(f"{error}; --picture sets another place")
    else:
        note(f"The fit beside the data: {written}")


def _describe(fitted: "Fit") -> None:
    """How the log was read, and how the fit compares with it."""
    note(f"{fitted.reading.file} (sessions)", "bold")
    for fact in fitted.reading.facts:
        note(f"  {in_flags(fact)}")
    note(f"{fitted.period:<34}{'log':>10}{'fit':>10}", "bold")
    for label, logged, drawn in fitted.comparison:
        note(f"  {label:<32}{logged:>10,.2f}{drawn:>10,.2f}")
    if forecast := fitted.forecast:
        note(f"{forecast.title:<34}{'10%':>10}{'50%':>10}{'90%':>10}", "bold")
        for label, low, median, high in forecast.rows:
            note(f"  {label:<32}{low:>10}{median:>10}{high:>10}")
    for line in fitted.reading.alerts():
        warn(in_flags(line))
    note(fitted.caveat)
