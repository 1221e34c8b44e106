"""Finding planners and policies: built in, installed through entry points, or given as files or classes."""

import hashlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, cast

import cloudpickle
from pydantic import ValidationError

from sim.campaign.planner import Planner
from sim.engine.build import Rules
from sim.policies import BUILT_IN
from sim.policies.base import Behaviour, Dispatch, Plugin, Sharing
from sim.study.base import explain
from sim.study.errors import InputError, KeyPath, RunError, suggest
from sim.study.study import Study, input_error
from sim.study.values import Choice

PluginSource = str | Path | type
KINDS: dict[str, type[Plugin]] = {
    "planners": Planner,
    "dispatch": Dispatch,
    "sharing": Sharing,
    "behaviours": Behaviour,
}
_NOUNS = {"planners": "planner", "dispatch": "dispatch policy", "sharing": "sharing policy", "behaviours": "behaviour"}


def describe_fault(error: BaseException) -> str:
    """The exception and where it was raised, preferring a line of the plug-in's own."""
    walk = traceback.walk_tb(error.__traceback__)  # on a worker, only the globals still know a plug-in's file
    frames = [(frame.f_globals.get("__file__") or frame.f_code.co_filename, line) for frame, line in walk]
    ours = str(Path(__file__).parents[1])
    theirs = [(file, line) for file, line in frames if not file.startswith((ours, "<")) and "site-packages" not in file]
    where = [f" ({Path(file).name}, line {line})" for file, line in (theirs or frames)[-1:]]
    if isinstance(error, ValidationError):
        path, cause = explain(error)
        return f"invalid {error.title}: {'.'.join(map(str, path))}: {cause}{''.join(where)}"
    return str(error) if isinstance(error, RunError) else f"{type(error).__name__}: {error}{''.join(where)}"


class Plugins:
    def __init__(self, sources: Sequence[PluginSource] = ()) -> None:
        self.files = [Path(source) for source in sources if not isinstance(source, type)]
        points = entry_points()
        self._found: dict[str, dict[str, type[Plugin] | EntryPoint]] = {
            kind: {point.name: point for point in points.select(group=f"chargeplan.{kind}")} for kind in KINDS
        }
        self.given: list[type[Plugin]] = [
            plugin for source in sources for plugin in ([source] if isinstance(source, type) else _load(Path(source)))
        ]
        for plugin in (*BUILT_IN, *self.given):
            kind = next((kind for kind, base in KINDS.items() if issubclass(plugin, base)), None)
            name = getattr(plugin, "name", None)
            if kind is None or not isinstance(name, str) or not name.strip() or not name.isprintable():
                raise RunError(f"{plugin.__name__} must be a Planner, Dispatch, Sharing or Behaviour with a `name`")
            if (
                plugin in self.given
                and self._found[kind].get(name, plugin) is not plugin
                and not self._is(kind, plugin)
            ):
                raise InputError(f"there is already a {_NOUNS[kind]} named {name!r}; rename {plugin.__name__}")
            self._found[kind][name] = plugin

    def _is(self, kind: str, plugin: type[Plugin]) -> bool:
        """Whether the entry point of the same name is this very class, perhaps loaded from its file."""
        point = self._found[kind][plugin.name]
        return not isinstance(point, type) and point.attr == plugin.__name__

    def names(self, kind: str) -> list[str]:
        return list(self._found[kind])

    def get(self, kind: str, name: str) -> type[Any]:
        found = self._found[kind][name]
        if not isinstance(found, type):  # an entry point, whose class Dask may have swapped for a backport
            try:
                self._found[kind][name] = found = found.load()
            except Exception as error:
                raise RunError(f"{_NOUNS[kind]} {name!r} cannot be loaded: {describe_fault(error)}") from error
        return found  # type: ignore[return-value]

    def unknown(self, kind: str, name: str) -> str | None:
        if name in self._found[kind]:
            return None
        return f"unknown {_NOUNS[kind]} {name!r}{suggest(name, self._found[kind])} (your own needs --plugin FILE.py)"

    def maker(self, kind: str, choice: Choice, study: Study, path: KeyPath) -> Callable[[], Any]:
        """What makes the chosen plug-in, with its options validated."""
        if cause := self.unknown(kind, choice.name):
            raise input_error(study, path, cause)
        plugin = self.get(kind, choice.name)
        fields = plugin.Options.model_fields
        for key in choice.options:
            if key not in fields and plugin.Options.model_config.get("extra") != "allow":
                raise input_error(study, (*path, key), f"{choice.name} has no such option{suggest(key, fields)}")
        try:
            return partial(cast(Callable[..., Any], plugin), plugin.Options.model_validate(choice.options))
        except ValidationError as error:
            below, cause = explain(error)
            raise input_error(study, (*path, *below), cause) from None

    def rules(self, study: Study) -> Rules:
        dispatch, sharing = (
            {n: self.maker(kind, getattr(site, kind), study, ("sites", n, kind)) for n, site in study.sites.items()}
            for kind in ("dispatch", "sharing")
        )
        behaviours = {
            name: self.maker("behaviours", Choice(name=name), study, ("demand", index, "owners", name))
            for index, block in enumerate(study.demand)
            for name in block.owners
        }
        return Rules(dispatch, sharing, behaviours)


def _load(path: Path) -> list[type[Plugin]]:
    if not path.is_file():
        raise InputError(f"--plugin {path}: no such file")
    name = f"chargeplan_plugin_{hashlib.sha256(str(path.resolve()).encode()).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"--plugin {path}: expected a .py file")
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)  # no stale bytecode, no __pycache__
    except (Exception, SystemExit) as error:
        raise RunError(f"--plugin {path}: cannot be loaded: {describe_fault(error)}") from error
    cloudpickle.register_pickle_by_value(module)  # workers get the code itself, and need no file
    classes = [value for value in vars(module).values() if inspect.isclass(value) and value.__module__ == name]
    plugins = [value for value in classes if issubclass(value, Plugin) and "name" in vars(value)]
    if not plugins:
        raise InputError(f"--plugin {path}: defines no Planner, Dispatch, Sharing or Behaviour with a `name`")
    return plugins
