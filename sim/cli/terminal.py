"""Printing. All text goes out as it is: a name from a user's file is never markup or a control code."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TYPE_CHECKING

from sim.study.errors import CONTROL

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_COLOURS = {"pass": "green", "fail": "red", "undecided": "yellow"}
_PIPE_WIDTH = 200


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, width=None if is_terminal else _PIPE_WIDTH
    )


def _plain(text: object, style: str = "") -> "Text":
    from rich.text import Text

    return Text(CONTROL.sub(lambda found: "\n" if found[0] == "\n" else ascii(found[0])[1:-1], str(text)), style)


def say(text: object = "", style: str = "") -> None:
    """A line of results, on stdout."""
    _console().print(_plain(text, style), soft_wrap=True)


def note(text: object, style: str = "") -> None:
    """A line about the work, on stderr."""
    _console(stderr=True).print(_plain(text, style), soft_wrap=True)


def warn(text: object) -> None:
    note(f"warning: {text}", "yellow")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns are text and the others are numbers. Empty columns are left out."""
    from rich import box
    from rich.table import Table

    cells = [[str(cell) for cell in row] for row in rows]
    kept = [n for n in range(len(header)) if any(row[n] for row in cells)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for n in kept:
        table.add_column(_plain(header[n]), justify="left" if n < left else "right", overflow="fold")
    for row in cells:
        table.add_row(*(_plain(row[n], _COLOURS.get(row[n], "") if n >= left else "") for n in kept))
    _console().print(table)


@contextmanager
def stdout_for_results_only() -> Iterator[None]:
    """What a plug-in or a solver's own code prints meanwhile goes to stderr, and not into the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError, TypeError):  # C has a buffer of its own
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    """A bar on a terminal; in a log file, one line for each stage."""
    console = _console(stderr=True)
    if not console.is_terminal:
        stages = [""]

        def log(text: str, done: int, total: int | None) -> None:
            if text != stages[0]:
                stages[0] = text
                note(text)

        yield log
        return
    from rich import progress

    words, count = (progress.TextColumn(f"{{task.fields[{key}]}}", markup=False) for key in ("words", "count"))
    columns = progress.SpinnerColumn(), words, progress.BarColumn(), count, progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None, words="starting", count="")

        def update(text: str, done: int, total: int | None) -> None:
            bar.tasks[0].total = total  # `update` cannot set it back to unknown
            bar.update(task, completed=done, words=_plain(text).plain, count=f"{done}/{total}" if total else "")
            bar.tasks[0].finished_time = None

        yield update
