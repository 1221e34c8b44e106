"""NEM12, in which Australian meter data comes: a record 200 opens a channel, and each record 300 is a day of it."""

import re

from sim.study.errors import InputError

NEM12_START = re.compile(rb"100,NEM12,|200,\w{10},.*\n300,\d{8},")

# Positions in a record 200.
_NMI = 1
_CHANNEL = 4
_UNIT = 7
_MINUTES = 8
_PERIODS_PER_DAY = {"5": 288, "15": 96, "30": 48}


def as_days_across(name: str, data: bytes) -> bytes:
    """As CSV with a row for each day. Every line keeps its number, and those with no values are left empty."""
    lines = []
    channel: list[str] = []
    minutes = ""
    for number, line in enumerate(data.decode().split("\n"), 1):
        kind, *fields = record = line.split(",")
        if kind == "200":
            if len(record) <= _MINUTES or record[_MINUTES] not in _PERIODS_PER_DAY:
                raise InputError(f"{name}, line {number}: this NEM12 channel has no interval of 5, 15 or 30 minutes")
            if minutes not in ("", record[_MINUTES]):
                raise InputError(f"{name}, line {number}: the interval changes here; split the file at this line")
            minutes = record[_MINUTES]
            channel = [record[_NMI], record[_CHANNEL], record[_UNIT]]
        is_day = kind == "300" and channel
        lines.append(",".join(channel + fields[: 1 + _PERIODS_PER_DAY[minutes]]) if is_day else "")
    if not channel:
        raise InputError(f"{name}: this NEM12 file has no channel")
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60, int(minutes))]
    lines[0] = ",".join(["NMI", "Channel", "Unit", "Date (AEST)", *clocks])  # the market's clock, in every state
    return "\n".join(lines).encode()
