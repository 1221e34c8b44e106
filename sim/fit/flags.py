"""The settings of a fit, as the command line spells them."""

import re

FLAGS = {
    "timezone": "--file-timezone", "columns": "--column", "where": "--where", "sheet": "--sheet",
    "encoding": "--encoding", "decimal": "--decimal", "energy_unit": "--energy-unit", "power_unit": "--power-unit",
    "duration_unit": "--duration-unit", "station_zone": "--timezone", "leave": "--leave", "split_at": "--split-at",
    "since": "--since", "until": "--until", "site": "--site", "trend": "--trend",
}  # fmt: skip


def _one_flag_for_each_key(setting: re.Match[str]) -> str:
    pairs = re.split(r", (?=\w+: )", setting[2])
    return " ".join(f"{FLAGS[setting[1]]} '{pair.replace(': ', '=', 1)}'" for pair in pairs)


def in_flags(message: str) -> str:
    """The readers name the keys of a study file; here the same settings are flags."""
    message = re.sub(r"`day_first: (\w+)`", lambda m: "--day-first" if m[1] == "true" else "--month-first", message)
    message = re.sub(r"`cumulative: (\w+)`", lambda m: "--cumulative" if m[1] == "true" else "--per-session", message)
    message = re.sub(r"`day_first`( to true or false)?", "--day-first or --month-first", message)
    message = re.sub(r"`(columns|where): \{(\w+: .*?)\}`", _one_flag_for_each_key, message)
    return re.sub(r"`(\w+)(?::( .*?))?`", lambda m: FLAGS[m[1]] + (m[2] or "") if m[1] in FLAGS else m[0], message)
