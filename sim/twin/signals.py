"""Ctrl-C while numba is being called.

Python raises KeyboardInterrupt in whatever Python code runs next. If that is the code by which numba reads a record,
the interrupt is lost and an AttributeError comes out in its place.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """SIGINT and SIGTERM reach their Python handlers only after the block."""
    received: list[int] = []
    try:
        with ExitStack() as on_leaving:
            if threading.current_thread() is threading.main_thread():  # handlers run in no other
                for stop_signal in (signal.SIGINT, signal.SIGTERM):
                    handler = signal.getsignal(stop_signal)
                    if callable(handler):
                        on_leaving.callback(signal.signal, stop_signal, handler)
                        signal.signal(stop_signal, lambda number, _: received.append(number))
            yield
    finally:
        for number in received:
            signal.raise_signal(number)
