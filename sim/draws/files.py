"""What a study's files hold. Later years and other futures of the study need it again, and a worker has no files."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

from sim.readers.reading import Reading
from sim.study.base import Model
from sim.study.files import PriceFile, ProfileFile

Content = TypeVar("Content")
_RESCALING_KEYS = ("multiply", "add")


class Files:
    def __init__(self) -> None:
        self._contents: dict[str, tuple[Any, Reading]] = {}
        self._series: dict[str, tuple[Model, Any, Reading]] = {}  # by all their settings but `_RESCALING_KEYS`
        self._is_complete = False

    def complete(self) -> None:
        """The study as it is written has been read. Nothing more is kept, since each future may differ."""
        self._is_complete = True

    def read(self, use: str, settings: Model, reader: Callable[[], tuple[Content, Reading]]) -> tuple[Content, Reading]:
        """`use` tells apart the readers that take the same settings."""
        key = f"{use} {settings!r}"
        is_series = isinstance(settings, PriceFile | ProfileFile)
        series_key = f"{use} {[item for item in settings if item[0] not in _RESCALING_KEYS]}" if is_series else ""
        if self._is_complete and key in self._contents:
            content, reading = self._contents[key]
            return content, deepcopy(reading)
        if self._is_complete and series_key in self._series:
            first_settings, values, reading = self._series[series_key]
            return _rescaled(values, dict(first_settings), dict(settings)), deepcopy(reading)
        content, reading = reader()
        if not self._is_complete:
            self._contents[key] = content, deepcopy(reading)
            if is_series and dict(settings)["multiply"]:
                self._series[series_key] = settings, content, deepcopy(reading)
        return content, reading


def _rescaled(values: Any, before: dict[str, float], after: dict[str, float]) -> Any:
    as_in_the_file = (values - before.get("add", 0)) / before["multiply"]
    return as_in_the_file * after["multiply"] + after.get("add", 0)
