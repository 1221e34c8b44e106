"""The tables of a grid saved by `pandapower.to_json`.

The file is read as plain JSON: pandapower's own loader imports the modules that a file names, and input is only data.
"""

import json
from typing import Any

Row = dict[str, Any]  # one element of the grid, by column


class SavedNet:
    def __init__(self, data: bytes) -> None:
        self._entries = _unwrapped(json.loads(data))

    def setting(self, name: str, default: Any) -> Any:
        return _unwrapped(self._entries.get(name, default))

    def table_names(self) -> list[str]:
        """Those of the input, without the results."""
        return [
            name
            for name, entry in self._entries.items()
            if isinstance(entry, dict) and entry.get("_class") == "DataFrame" and not name.startswith(("res_", "_"))
        ]

    def rows(self, table: str) -> dict[int, Row]:
        """The elements by index, without their empty cells."""
        if table not in self._entries:
            return {}
        frame = _unwrapped(self._entries[table])
        if not frame.get("columns") or "index" not in frame:
            return {}
        return {
            index: {str(key): cell for key, cell in zip(frame["columns"], cells, strict=True) if cell is not None}
            for index, cells in zip(frame["index"], frame["data"], strict=True)
            if not isinstance(index, list)  # no table of elements has an index of several levels
        }

    def in_service(self, table: str) -> dict[int, Row]:
        return {index: row for index, row in self.rows(table).items() if row.get("in_service", True)}


def _unwrapped(entry: Any) -> Any:
    """pandapower puts a value under `_object`, often as JSON text. Early files of version 2 have no outer wrapping."""
    if not isinstance(entry, dict) or "_object" not in entry:
        return entry
    inner = entry["_object"]
    return json.loads(inner) if isinstance(inner, str) else inner
