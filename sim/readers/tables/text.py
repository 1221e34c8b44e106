"""From a file's bytes to text."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from sim.study import limits
from sim.study.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def check_size(name: str, size_bytes: int, when: str = "") -> None:
    if size_bytes > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name}: {size_bytes / 1e6:,.0f} MB{when} is over the limit of {limits.MAX_FILE_BYTES / 1e6:,.0f} MB"
        )


def read_bytes(path: str) -> bytes:
    file = Path(path)
    try:
        check_size(file.name, file.stat().st_size)
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"{file.name}: cannot be read: {error.strerror}") from None
    if not data or data.isspace():
        raise InputError(f"{file.name}: the file is empty")
    return data


def to_utf8(name: str, data: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """The text as UTF-8 with plain line ends and no mark, and the name of the encoding it had."""
    found = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    start = data[:2000]
    if found is None and start.count(0) > len(start) / 4:
        found = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    label = (found or "utf-8").upper()
    if found or not data.isascii():
        try:
            data = data.decode(found or "utf-8").replace("\ufeff", "").encode()
        except LookupError:
            raise InputError(f"{name}: unknown `encoding` {found!r}; try cp1252, cp1250 or utf-16") from None
        except UnicodeError:
            if found and not data.startswith(codecs.BOM_UTF8):
                raise InputError(f"{name}: the text is not valid {found}; check `encoding`") from None
            # Code pages agree on digits and separators, so a wrong one can only garble a name.
            data = data.decode("utf-8-sig" if found else "cp1252", errors="replace").encode()
            label = "UTF-8 with stray bytes" if found else "Windows-1252 (assumed; `encoding` sets another)"
    if b"\x00" in data and re.search(rb"[\x01-\x08]", data[:2000]):
        raise InputError(f"{name}: not a text, xlsx or Parquet file; if it is compressed, unpack it first")
    data = re.sub(rb"\x00+(?=[\s\"',;|]|$)", b"", data) if b"\x00" in data else data  # padding of fixed-width cells
    data = data.rstrip(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, label


def parse_json(name: str, data: bytes) -> Any:
    """One JSON value, or a list of them where each line holds one."""
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        fault = f"{name}, line {error.lineno}: not valid JSON: {error.msg}"
        if error.msg != "Extra data":
            raise InputError(fault) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON") from None
    values = []
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            values += [json.loads(line)] if line.strip() else []
        except json.JSONDecodeError as error:
            raise InputError(f"{name}, line {number}: not valid JSON: {error.msg}" if values else fault) from None
    return values
