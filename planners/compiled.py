"""Numba, set up the same way for every planner."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    try:
        return numba.njit(cache=True, nogil=True)(function)  # type: ignore[return-value]
    except RuntimeError:  # a read-only install with no folder for the cache
        return numba.njit(nogil=True)(function)  # type: ignore[return-value]
