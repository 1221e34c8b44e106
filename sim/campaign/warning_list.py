"""The warnings of a study, each naming its site, with like ones folded into one."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sim.readers.reading import Reading
from sim.study.errors import at_sites

_MOST_ALIKE = 2  # assumed: more warnings that differ only in their file, site and figures are folded
_FIGURE = re.compile(r"(?<![\w'])\d[\d,.:-]*")  # but not in a quoted name


class Doubt(NamedTuple):
    text: str
    sites: tuple[str, ...] = ()  # that it concerns; none if it is about the whole study
    file: str = ""


def doubts_of_readings(readings: Iterable[Reading]) -> list[Doubt]:
    return [
        Doubt(alert.removeprefix(f"{reading.file}: "), tuple(reading.sites), reading.file)
        for reading in readings
        for alert in reading.alerts()
    ]


def warning_lines(doubts: Iterable[Doubt], name_sites: bool) -> list[str]:
    """`name_sites` is false where there is only one."""
    by_kind: dict[str, list[Doubt]] = {}
    for doubt in _merge_sites(doubts):
        by_kind.setdefault(_FIGURE.sub("#", doubt.text), []).append(doubt)
    lines = []
    for alike in by_kind.values():
        first, *others = alike
        other_sites = list(dict.fromkeys(site for doubt in others for site in doubt.sites if site not in first.sites))
        if name_sites and len(alike) > _MOST_ALIKE and all(doubt.sites for doubt in alike) and other_sites:
            lines.append(f"{_line(first, name_sites)}. The like holds {at_sites(other_sites)}")
        else:
            lines += [_line(doubt, name_sites) for doubt in alike]
    return lines


def _merge_sites(doubts: Iterable[Doubt]) -> Sequence[Doubt]:
    """The very same doubt at several sites becomes one."""
    sites: dict[tuple[str, str], dict[str, None]] = {}
    for doubt in doubts:
        sites.setdefault((doubt.text, doubt.file), {}).update(dict.fromkeys(doubt.sites))
    return [Doubt(text, tuple(names), file) for (text, file), names in sites.items()]


def _line(doubt: Doubt, name_sites: bool) -> str:
    line = f"{doubt.file}: {doubt.text}" if doubt.file else doubt.text
    return f"{line} ({at_sites(doubt.sites)})" if name_sites and doubt.sites else line
