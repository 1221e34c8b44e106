"""The command that turns a session log into a demand block."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from sim.cli.terminal import note, say, warn
from sim.fit.flags import FLAGS, in_flags
from sim.study.errors import InputError

if TYPE_CHECKING:
    from sim.fit.model import Fit


def _text(metavar: str, help_text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help_text)


def _date(help_text: str) -> Any:
    return Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help=help_text)


def fit(
    sessions: Annotated[Path, Argument(metavar="SESSIONS", help="A log of charging sessions.")],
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
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.", show_default=False)
    ] = None,
    energy_unit: Annotated[str | None, _text("Wh|kWh", "Where the header has none.")] = None,
    power_unit: Annotated[str | None, _text("W|kW", "Where the header has none.")] = None,
    duration_unit: Annotated[str | None, _text("UNIT", "seconds, minutes, hours or days.")] = None,
    decimal: Annotated[str | None, _text(".|,", "Decimal mark, where the numbers leave it open.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Text encoding, such as cp1250.")] = None,
    sheet: Annotated[str | None, _text("NAME", "Worksheet of a workbook.")] = None,
) -> None:
    """Turn a log of charging sessions into a demand block."""
    from pydantic import ValidationError

    from sim.fit.model import FitRequest, fit_log
    from sim.fit.picture import write_picture
    from sim.fit.text import as_yaml
    from sim.study.base import explain

    columns = {key: values[-1] for key, values in _pairs("--column", column).items()}
    settings = {
        "file": str(sessions), "station_zone": timezone, "site": site, "where": _pairs("--where", where),
        "since": since and since.date(), "until": until and until.date(), "leave": leave, "split_at": split_at or (),
        "columns": columns, "timezone": file_timezone, "day_first": day_first, "energy_unit": energy_unit,
        "power_unit": power_unit, "duration_unit": duration_unit, "decimal": decimal, "encoding": encoding,
        "sheet": sheet,
    }  # fmt: skip
    try:
        request = FitRequest.model_validate(settings)
    except ValidationError as error:
        path, cause = explain(error)
        raise InputError(f"{FLAGS[str(path[0])]}: {cause}" if path[0] in FLAGS else cause) from None
    try:
        fitted = fit_log(request)
    except InputError as error:
        raise InputError(in_flags(str(error))) from None
    _tell(fitted)
    try:
        note(f"The fit beside the data: {write_picture(fitted, picture or Path(f'{sessions.stem}-fit.html'))}")
    except InputError as error:
        if picture:
            raise
        warn(f"{error}; --picture sets another place")
    say(as_yaml(fitted).rstrip())


def _pairs(flag: str, texts: list[str] | None) -> dict[str, tuple[str, ...]]:
    pairs: dict[str, tuple[str, ...]] = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"{flag} {text}: expected KEY=VALUE")
        pairs[key] = (*pairs.get(key, ()), value)
    return pairs


def _tell(fitted: "Fit") -> None:
    note(f"{fitted.reading.file} (sessions)", "bold")
    for fact in fitted.reading.facts:
        note(f"  {in_flags(fact)}")
    note(f"{'':<34}{'log':>10}{'fit':>10}", "bold")
    for label, logged, drawn in fitted.comparison:
        note(f"  {label:<32}{logged:>10,.2f}{drawn:>10,.2f}")
    for line in fitted.reading.alerts():
        warn(in_flags(line))
    note(fitted.caveat)
