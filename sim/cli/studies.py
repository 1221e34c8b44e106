"""The commands that simulate nothing: check, init, list and schema."""

import inspect
import json
from pathlib import Path
from typing import Annotated

import typer

from sim.cli import options as o
from sim.cli.terminal import say, show_table, warn
from sim.study.errors import InputError, RunError, suggest

_SCHEMA_FILE = "chargeplan.schema.json"
_HEADINGS = {
    "planners": "Planners",
    "dispatch": "Battery dispatch",
    "sharing": "Power sharing",
    "behaviours": "Owner behaviours",
}


def check(
    study: o.StudyName, planner: o.Planners = None, plugin: o.PluginFiles = None, settings: o.Settings = None
) -> None:
    """Validate a study, and show how its files were understood."""
    from sim.api.commands import resolve
    from sim.campaign.checks import check_study, need_something_to_judge
    from sim.campaign.plugins import Plugins

    plugins = Plugins(plugin or ())
    chosen = resolve(study, plugins, o.parse_settings(settings), planner)
    checked = check_study(chosen, plugins)
    need_something_to_judge(chosen)
    for error in (make for make in checked.planners.values() if isinstance(make, RunError)):
        raise error
    for reading in checked.inputs.readings:
        say(f"{reading.file} ({reading.kind})", "bold")
        for fact in reading.facts:
            say(f"  {fact}")
    for line in checked.warnings:
        warn(line)
    calendar, arrivals = chosen.calendar, checked.inputs.arrivals_per_replication
    say(f"Period: {calendar.days} days from {calendar.start}, {calendar.timezone}; about {arrivals:,.0f} arrivals")
    say(f"Sites: {len(chosen.sites)}. To judge: {', '.join([*chosen.plans, *checked.planners])}")
    say(f"{chosen.name} is valid.", "bold green")


def init(
    name: Annotated[str, typer.Argument(help="A bundled study.")],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy a bundled study, to edit."""
    from sim.readers.study.load import bundled_studies
    from sim.study.schema import study_schema

    bundled, copy = bundled_studies(), folder / f"{name}.yaml"
    if name not in bundled:
        raise InputError(f"no bundled study is named {name!r}{suggest(name, bundled)}")
    if copy.exists():
        raise InputError(f"{copy}: already exists, and is never overwritten")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / _SCHEMA_FILE).exists():
            (folder / _SCHEMA_FILE).write_text(json.dumps(study_schema(), indent=1), "utf-8")
        hint = f"# yaml-language-server: $schema={_SCHEMA_FILE}\n"
        copy.write_text(hint + bundled[name].read_text("utf-8"), "utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write here: {error.strerror}") from None
    say(f"Wrote {copy}. Edit it, then: chargeplan run {copy}")


def list_all(plugin: o.PluginFiles = None) -> None:
    """Show the bundled studies, the planners and the policies."""
    from sim.campaign.plugins import Plugins
    from sim.readers.study.load import bundled_studies
    from sim.readers.study.yaml_text import read_yaml
    from sim.study.errors import Origin

    plugins = Plugins(plugin or ())

    def about(kind: str, name: str) -> str:
        try:
            return _first_sentence(inspect.cleandoc(plugins.get(kind, name).__doc__ or ""))
        except RunError as error:
            return str(error)

    texts = {name: read_yaml(path, Origin(name)).get("description", "") for name, path in bundled_studies().items()}
    show_table(("Studies", ""), ((name, _first_sentence(text)) for name, text in texts.items()), left=2)
    for kind, heading in _HEADINGS.items():
        say()
        show_table((heading, ""), ((name, about(kind, name)) for name in plugins.names(kind)), left=2)


def _first_sentence(text: str) -> str:
    return " ".join(text.split("\n\n")[0].split()).split(". ")[0].rstrip(".")


def schema() -> None:
    """Print the JSON Schema of the study file, for editors."""
    from sim.study.schema import study_schema

    print(json.dumps(study_schema(), indent=1))
