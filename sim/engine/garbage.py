"""Python's garbage collector walks again and again over objects that live on, which can take a fifth of the time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)  # what sits in cycles would pile up if it grew old
        if was_enabled:
            gc.enable()
