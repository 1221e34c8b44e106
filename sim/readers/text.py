"""From a file's bytes to UTF-8 text, and from text to JSON."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from sim.study import limits
from sim.study.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 2000  # what kind of file it is, is judged from its start
_CONTROL_BYTE = re.compile(rb"[\x01-\x08]")
_CELL_PADDING = re.compile(rb"\x00+(?=[\s\"',;|]|$)")  # the zeros that fill up a cell of fixed width
_DOS_END_OF_FILE = b"\x1a"


def check_size(name: str, size_bytes: int, when: str = "") -> None:
    """Refuse a file that is too large. `when` follows the size in the message, as in ' when unzipped'."""
    if size_bytes > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name}: {size_bytes / 1e6:,.0f} MB{when} is over the limit of {limits.MAX_FILE_BYTES / 1e6:,.0f} MB"
        )


def read_bytes(path: str) -> bytes:
    """The content of a file that is neither empty nor too large."""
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
    """The text as UTF-8 with plain line ends and no byte-order mark, and the name of the encoding that it had."""
    data, label = _recode(name, data, _known_encoding(data, encoding))
    if b"\x00" in data:
        if _CONTROL_BYTE.search(data[:_SAMPLE_BYTES]):
            raise InputError(f"{name}: not a text, xlsx or Parquet file; if it is compressed, unpack it first")
        data = _CELL_PADDING.sub(b"", data)
    data = data.rstrip(_DOS_END_OF_FILE)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, label


def _known_encoding(data: bytes, setting: str | None) -> str | None:
    """The encoding that a byte-order mark gives, or else the user's setting, or else the pattern of zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if setting is not None:
        return setting
    # In UTF-16, one of the two bytes of each Latin letter and digit is zero.
    sample = data[:_SAMPLE_BYTES]
    if sample.count(0) > len(sample) / 4:
        zero_comes_second = sample[1::2].count(0) > sample[::2].count(0)
        return "utf-16-le" if zero_comes_second else "utf-16-be"
    return None


def _recode(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The bytes in UTF-8, and the name of their encoding. With none known, UTF-8 is tried and then Windows-1252."""
    if not encoding and data.isascii():
        return data, "UTF-8"
    codec = encoding or "utf-8"
    try:
        return data.decode(codec).replace("\ufeff", "").encode(), codec.upper()
    except LookupError:
        raise InputError(f"{name}: unknown `encoding` {encoding!r}; try cp1252, cp1250 or utf-16") from None
    except UnicodeError:
        # Code pages agree on digits and separators, so a wrong one can only garble a name.
        if not encoding:
            return data.decode("cp1252", errors="replace").encode(), "Windows-1252 (assumed; `encoding` sets another)"
        if data.startswith(codecs.BOM_UTF8):
            return data.decode("utf-8-sig", errors="replace").encode(), "UTF-8 with stray bytes"
        raise InputError(f"{name}: the text is not valid {encoding}; check `encoding`") from None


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
    return _parse_json_lines(name, data, fault)


def _parse_json_lines(name: str, data: bytes, fault_as_one_value: str) -> list[Any]:
    values: list[Any] = []
    for number, line in enumerate(data.split(b"\n"), 1):
        if not line.strip():
            continue
        try:
            values.append(json.loads(line))
        except json.JSONDecodeError as error:
            if not values:  # the file was never meant to be read line by line
                raise InputError(fault_as_one_value) from None
            raise InputError(f"{name}, line {number}: not valid JSON: {error.msg}") from None
    return values
