"""Finding one tariff in a file, however it is packed and wrapped."""

import gzip
import io
import json
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from sim.readers.tariffs.fields import Entry, TariffError, api_key, as_entry, unwrapped
from sim.readers.text import check_size, parse_json, read_bytes, to_utf8
from sim.study import limits

STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
NOT_A_TARIFF = "not a URDB tariff: it has no energyratestructure, demandratestructure or flatdemandstructure"
_GZIP_MARK = b"\x1f\x8b"
_CSV_DOWNLOAD_COLUMN = b"energyratestructure/period0"
_DEEPEST_NESTING = 20  # assumed; REopt's inputs have the tariff four keys down
_MOST_TARIFFS_LISTED = 20

_Found = dict[str, Any]  # a tariff with its keys as the file spells them


def read_entry(path: str, label: str | None) -> tuple[Entry, str]:
    """The file's only tariff, or the one with this label or name; and the file's encoding."""
    name = Path(path).name
    data, encoding = to_utf8(name, _unpacked(name, read_bytes(path)))
    if _CSV_DOWNLOAD_COLUMN in data.partition(b"\n")[0].lower():
        raise TariffError("this is OpenEI's flattened CSV download; use its JSON download, usurdb.json.gz, as it is")
    tariffs = _tariffs_in(parse_json(name, data), _DEEPEST_NESTING)
    if not tariffs:
        raise TariffError(f"{NOT_A_TARIFF}; OpenEI's API gives them only with detail=full")
    return as_entry(_chosen(tariffs, label)), encoding


def _unpacked(name: str, data: bytes) -> bytes:
    if not data.startswith(_GZIP_MARK):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise TariffError("the gzip file is damaged or cut short; download it again") from None
    check_size(name, len(data), " or more when unzipped")
    return data


def _tariffs_in(value: Any, depth_left: int) -> list[_Found]:
    """Every tariff at or below `value`, in the file's order."""
    if isinstance(value, str) and value.lstrip().startswith(("{", "[")):  # JSON kept as text inside JSON
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    if not depth_left or not isinstance(value, dict | list):
        return []
    if isinstance(value, list):
        return [tariff for item in value for tariff in _tariffs_in(item, depth_left - 1)]
    keys = {api_key(key) for key in value}
    if keys.intersection(STRUCTURES):
        return [value]
    below = _tariffs_in(list(value.values()), depth_left)
    # One with no prices counts too, so that its neighbour is not taken for it in silence.
    return [value] if not below and keys >= {"label", "name", "utility"} else below


def _chosen(tariffs: list[_Found], label: str | None) -> _Found:
    matches = tariffs
    if label is not None:
        wanted = label.strip().casefold()
        matches = [tariff for tariff in tariffs if _text(tariff, "label").casefold() == wanted]
        matches = matches or [tariff for tariff in tariffs if _text(tariff, "name").casefold() == wanted]
        if not matches:
            near = [tariff for tariff in tariffs if wanted in _title(tariff).casefold()]
            raise TariffError(f"`label`: no tariff has the label or name {label!r}; it has {_listed(near or tariffs)}")
    if all(tariff == matches[0] for tariff in matches):
        return matches[0]
    if not any(_title(tariff) for tariff in matches):
        raise TariffError(f"it holds {len(matches):,} tariffs with no label or name for `label` to pick; keep one")
    count = f"{len(matches):,} tariffs" + (f" called {label!r}" if label else "")
    raise TariffError(f"it holds {count}; set `label` beside `file` to one of {_listed(matches)}")


def _text(tariff: _Found, key: str) -> str:
    """The value under any spelling of `key`. The API's own spelling comes first."""
    values = [tariff.get(key), *(value for name, value in tariff.items() if api_key(name) == key)]
    return next((str(unwrapped(value)).strip() for value in values if value), "")


def _title(tariff: _Found) -> str:
    """What to type for `label`, and then the tariff's other names."""
    names = [text for key in ("label", "name", "utility") if (text := _text(tariff, key))]
    if not names:
        return ""
    return f"'{names[0]}'" + (f" ({', '.join(names[1:])})" if names[1:] else "")


def _listed(tariffs: list[_Found]) -> str:
    titles = [_title(tariff) or "one with no name" for tariff in tariffs[:_MOST_TARIFFS_LISTED]]
    more = len(tariffs) - len(titles)
    return "; ".join(titles) + (f"; and {more:,} more (a part of a name as `label` narrows this list)" if more else "")
