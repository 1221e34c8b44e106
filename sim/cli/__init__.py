"""The `chargeplan` command: parse, call the API, print. Heavy libraries are imported inside each command."""

import os
import signal
import sys
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from sim.cli import analyse, campaigns, fit, studies
from sim.cli.terminal import ExitStatus, note
from sim.study.errors import InputError, RunError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(campaigns.run)
app.command()(campaigns.resume)
app.command()(campaigns.sweep)
app.command()(analyse.report)
app.command()(analyse.compare)
app.command()(analyse.export)
app.command()(fit.fit)
app.command()(studies.check)
app.command()(studies.init)
app.command()(studies.schema)
app.command("list")(studies.list_all)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"chargeplan {version('chargeplan')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan electric-vehicle charging infrastructure, and prove each plan in simulation.

    Start with: chargeplan run station
    """


def _fail(status: ExitStatus, message: str, error: BaseException) -> NoReturn:
    with suppress(OSError):  # stderr may be closed, or on a full disk
        note(message, "red")
        for line in getattr(error, "__notes__", ()):
            note(line)
    sys.exit(status.value)


def main() -> None:
    """Run the command, and turn any error into a message and an exit status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's stop saves as Ctrl-C does
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="chargeplan")
    except InputError as error:
        _fail(ExitStatus.BAD_INPUT, f"error: {error}", error)
    except RunError as error:
        _fail(ExitStatus.FAULT, f"error: {error}", error)
    except campaigns.Interrupted as error:
        _fail(ExitStatus.INTERRUPTED, "interrupted", error.__cause__ or error)
    except Exception as error:
        if os.environ.get("CHARGEPLAN_DEBUG"):
            raise
        if isinstance(error, OSError | MemoryError):
            _fail(ExitStatus.FAULT, f"error: {str(error) or 'out of memory'}", error)
        error.add_note("This is a fault in chargeplan. Set CHARGEPLAN_DEBUG=1 to see where.")
        _fail(ExitStatus.FAULT, f"error: {type(error).__name__}: {error}", error)
