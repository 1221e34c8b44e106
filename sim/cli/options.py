"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sim.study.errors import InputError, Origin


def _checked_study(source: str) -> str:
    """Faulty YAML is refused here, before the command imports the engine, which takes seconds."""
    from sim.readers.study.yaml_text import check_yaml_file

    check_yaml_file(source)
    return source


def _checked_settings(texts: list[str] | None) -> list[str] | None:
    parse_settings(texts)
    return texts


StudyName = Annotated[
    str, Argument(metavar="STUDY", callback=_checked_study, help="A study file, or the name of a bundled study.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run folder. Default: runs/<name>-<time>.")]
Planners = Annotated[
    list[str] | None, Option("--planner", metavar="NAME", help="Run this planner, in place of the study's. Repeatable.")
]
PluginFiles = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load your own planners or policies. Repeatable.")
]
Replications = Annotated[int | None, Option(metavar="N", min=1, help="Number of random periods behind the verdict.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="Seed of all randomness.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="dotted.key=value", callback=_checked_settings, help="Change a key of the study. Repeatable."
    ),
]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="Local processes. Default: one for each core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the replications on this Dask scheduler.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 3 if no plan passes.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def split_pair(text: str) -> tuple[str, str]:
    """The two sides of `key=value`. One that is missing is empty."""
    key, _, value = text.partition("=")
    return key.strip(), value.strip()


def parse_settings(texts: list[str] | None) -> dict[str, object]:
    """The values of `--set`, by dotted key."""
    from sim.readers.study.edits import parse_setting

    return dict(map(parse_setting, texts or ()))


def parse_vary(texts: list[str]) -> dict[str, list[object]]:
    """The values of `--vary`, by dotted key. They are read as one YAML list, so each may be a block or a list."""
    from sim.readers.study.yaml_text import parse_yaml

    vary = {}
    for text in texts:
        key, values = split_pair(text)
        if not key or not values:
            raise InputError(f"--vary {text}: expected dotted.key=a,b,c")
        if key in vary:
            raise InputError(f"--vary {key}: is given twice")
        vary[key] = parse_yaml(f"[{values}]", Origin(f"--vary {text}"))
    return vary
