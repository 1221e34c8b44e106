"""What the user is told when a plug-in or a replication raises an exception."""

import traceback
from pathlib import Path

from pydantic import ValidationError

from sim.study.base import explain
from sim.study.errors import RunError


def describe_fault(error: BaseException) -> str:
    """One line for the user: the exception, and where it was raised."""
    if isinstance(error, RunError):
        return str(error)
    if isinstance(error, ValidationError):
        path, cause = explain(error)
        keys = ".".join(map(str, path))
        return f"invalid {error.title}: {keys}: {cause}{_where_raised(error)}"
    return f"{type(error).__name__}: {error}{_where_raised(error)}"


def _where_raised(error: BaseException) -> str:
    """The deepest line of the user's own code in the traceback, or else the deepest of any."""
    places = []
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_globals.get("__file__") or frame.f_code.co_filename  # on a worker, only the globals know it
        places.append((file, line))
    if not places:
        return ""
    users_places = [(file, line) for file, line in places if _is_users_file(file)]
    file, line = (users_places or places)[-1]
    return f" ({Path(file).name}, line {line})"


def _is_users_file(file: str) -> bool:
    is_ours = file.startswith(str(Path(__file__).parents[1]))
    is_generated = file.startswith("<")  # such as <string>
    return not (is_ours or is_generated or "site-packages" in file)
