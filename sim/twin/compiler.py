"""Numba's part: it compiles the event loop with every marked rule, and keeps the result on disk."""

import hashlib
import inspect
import threading
from pathlib import Path
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher
from numba.extending import overload, register_jitable

from sim.compilable import MARKED
from sim.engine.garbage import collector_paused
from sim.policies import primitives
from sim.twin import loop
from sim.twin.signals import interrupts_deferred
from sim.twin.state import Agenda, Station, Supply

# The rules allocate nothing, so they can do without reference counts (`_nrt`), which would cost more than they do.
_OPTIONS: Any = {"error_model": "numpy", "forceinline": True, "_nrt": False, "no_cfunc_wrapper": True}


# The compiled form of `primitives`.
def _rank(keys: list[float], order: list[int]) -> None:
    """Count the keys that go before each. With no branch to mispredict, that beats sorting for a site's few cars."""
    for place in range(len(keys)):
        key = keys[place]
        ahead = 0
        for other in range(len(keys)):
            ahead += (keys[other] < key) | ((keys[other] == key) & (other < place))
        order[ahead] = place


def _source_hash() -> str:
    """Of every package that has a compiled rule. A rule also freezes the constants that it takes from other files."""
    folders = {Path(inspect.getfile(rule)).parent for rule in MARKED}
    files = sorted(file for folder in folders for file in folder.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def _hand_to_numba() -> Dispatcher:
    for rule in MARKED:
        register_jitable(**_OPTIONS)(rule)
    overload(primitives.rank, jit_options=_OPTIONS, strict=False)(lambda keys, order: _rank)
    # Numba notices an edit only in the cached function's own file. It names the cache after the function, though,
    # so a hash in that name makes it compile again when a rule in another file changes.
    loop.run_until.__qualname__ = f"run_until_{_source_hash()}"
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(loop.run_until)  # type: ignore[call-overload]
    except RuntimeError:  # a read-only install with no folder for the cache
        return numba.njit(nogil=True, **_OPTIONS)(loop.run_until)  # type: ignore[call-overload]


_compiled = _hand_to_numba()
_first_call = threading.Lock()
_is_ready = threading.Event()


def run_until(station: Station, supply: Supply, agenda: Agenda, end_minute: float) -> bool:
    """`loop.run_until`, compiled. The first call after an install takes some seconds."""
    arguments = (station, supply, agenda, float(end_minute))
    if not _is_ready.is_set():  # compile apart from the call, during which Ctrl-C is held back
        with _first_call, collector_paused():
            _compiled.compile(tuple(map(numba.typeof, arguments)))
            _is_ready.set()
    with interrupts_deferred():
        return _compiled(*arguments)
