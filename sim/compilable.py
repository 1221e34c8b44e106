"""The mark on a rule that the engine runs as Python and the twin compiles, so that it is written once.

Such a function keeps to what numba can compile without allocating: numbers, attributes, indexing, loops, and calls of
other marked functions. The engine hands it objects and lists, and the twin hands it NumPy records and arrays.
It adds floats up in a loop, since Python's `sum` rounds differently from version to version.
"""

from collections.abc import Callable
from typing import TypeVar

Function = TypeVar("Function", bound=Callable[..., object])
MARKED: list[Callable[..., object]] = []


def compilable(function: Function) -> Function:
    MARKED.append(function)
    return function
