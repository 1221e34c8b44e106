"""JSON that breaks off, as a large download from ACN-Data does."""

import json
import re

_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\\n]|\\.)*+"?|[\[\]{}]')
_CLOSER = {b"[": b"]", b"{": b"}"}
_PART_OF_ONE_VALUE = re.compile(r'[\w.+\\"-]*\s*')  # such as the 'nu' of null


def without_cut_record(data: bytes) -> bytes | None:
    """Valid JSON up to the last whole record. None if there is none, or if the fault is not a missing end."""
    earlier_lines, _, last_line = data.rstrip().rpartition(b"\n")
    first_line = earlier_lines.lstrip().partition(b"\n")[0]
    if _is_json(first_line):  # a record to a line
        return earlier_lines if _breaks_off(last_line) else None
    return _closed_after_last_record(data) if _breaks_off(data) else None


def _is_json(data: bytes) -> bool:
    try:
        json.loads(data)
    except (ValueError, RecursionError):
        return False
    return True


def _breaks_off(data: bytes) -> bool:
    """Whether nothing is wrong until the text ends."""
    try:
        json.loads(data.rstrip())
    except json.JSONDecodeError as error:
        return error.msg.startswith("Unterminated string") or bool(_PART_OF_ONE_VALUE.fullmatch(error.doc, error.pos))
    except (ValueError, RecursionError):
        return False
    return False


def _closed_after_last_record(data: bytes) -> bytes | None:
    """A record is an entry of a list that is inside no other list."""
    closers: list[bytes] = []
    end_of_record = 0
    ending = b""
    for token in _STRING_OR_BRACKET.finditer(data):
        if token[0] in _CLOSER:
            closers.append(_CLOSER[token[0]])
        elif closers and token[0] == closers[-1]:
            closers.pop()
            if closers[-1:] == [b"]"] and closers.count(b"]") == 1:
                end_of_record = token.end()
                ending = b"".join(reversed(closers))
    return data[:end_of_record] + ending if end_of_record else None
