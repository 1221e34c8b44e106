"""A study file, or the name of a bundled study, to a validated `Study`."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sim.readers.study.edits import apply_cases, apply_site_defaults, files_from_shell, set_value
from sim.readers.study.tables import expand_tables
from sim.readers.study.yaml_text import read_yaml
from sim.study.base import explain
from sim.study.dotted import NoSuchKey, paths_of
from sim.study.errors import InputError, Origin, suggest
from sim.study.plan import Plan
from sim.study.plan_check import breaches
from sim.study.schema import FILE_ONLY_KEYS
from sim.study.study import FORMAT, Study


def bundled_studies() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "configs"  # in a wheel
    if not folder.is_dir():
        folder = package.parent / "configs"  # in a checkout
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_study(source: str | Path) -> Path:
    """`source` is a file, the name of a bundled study, or a run folder."""
    bundled = bundled_studies()
    if Path(source).is_file():
        return Path(source)
    if str(source) in bundled:
        return bundled[str(source)]
    if (Path(source) / "study.yaml").is_file():
        return Path(source) / "study.yaml"
    raise InputError(f"{source}: no such file, and no bundled study of that name{suggest(source, bundled)}")


def load_study(source: str | Path, settings: Mapping[str, Any] | None = None) -> Study:
    """Read a study file or a bundled study. `settings` maps dotted keys to new values, as `--set` does."""
    path = find_study(source)
    is_bundled = path in bundled_studies().values()
    origin = Origin(path.name if is_bundled else str(path), files=[str(path.resolve())])
    data = read_yaml(path, origin)
    if not isinstance(data, dict):
        raise InputError(f"{origin.name}, line 1: expected a study, with the keys name, calendar, sites and demand")
    _check_format(data, origin)
    _check_top_keys(data, origin)

    settings = dict(settings or {})
    case = data.pop("case", None)
    if "case" in settings:
        case = settings.pop("case")
        origin.places[("case",)] = "--set case"
    expand_tables(data, path.parent, origin)  # first, so that a case or a setting can change one row of a table
    apply_cases(data, case, origin)
    return _edited_study(data, settings, path.parent, origin)


def revise(study: Study, settings: Mapping[str, Any]) -> Study:
    """The study with some keys changed."""
    if not settings:
        return study
    data = study.model_dump(mode="json", exclude_unset=True)
    return _edited_study(data, settings, Path(), copy.deepcopy(study._origin))


def _check_format(data: dict[str, Any], origin: Origin) -> None:
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        cause = f"this study has format {data['format']} and this chargeplan reads up to {FORMAT}; upgrade chargeplan"
        raise InputError(origin.describe(("format",), cause))


def _check_top_keys(data: dict[str, Any], origin: Origin) -> None:
    """Validation would do this too, but it could not suggest the keys that only a file has."""
    known = [*Study.model_fields, *FILE_ONLY_KEYS]
    for key in data:
        if key not in known:
            raise InputError(origin.describe((key,), f"unknown key{suggest(key, known)}"))


def _edited_study(data: dict[str, Any], settings: Mapping[str, Any], folder: Path, origin: Origin) -> Study:
    for dotted, value in settings.items():
        set_value(data, dotted, files_from_shell(dotted, value, folder), origin, f"--set {dotted}")
    expand_tables(data, folder, origin)  # a case or a setting may have named another table
    apply_site_defaults(data, origin)
    try:
        study = Study.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise InputError(origin.describe(*explain(error))) from None
    study._origin = origin
    for name, designs in study.plans.items():
        for path, cause in breaches(study, Plan(sites=designs)):
            raise InputError(origin.describe(("plans", name, *path), cause))
    _refuse_to_set_what_is_drawn(study, settings)
    return study


def _refuse_to_set_what_is_drawn(study: Study, settings: Mapping[str, Any]) -> None:
    """A sweep over such a key would show a flat line."""
    for name, dotted in product(study.uncertain, settings):
        with suppress(NoSuchKey):
            if not set(paths_of(study, name)).isdisjoint(paths_of(study, dotted)):
                advice = f"to make it certain, add --set 'uncertain.{name}=null'"
                raise InputError(f"{dotted}: setting it has no effect, since `uncertain` draws it; {advice}")
