"""A study file, or the name of a bundled study, to a validated `Study`."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sim.readers.study.edits import apply_cases, apply_site_defaults, files_from_shell, set_value
from sim.readers.study.tables import expand_tables
from sim.readers.study.yaml_text import read_yaml
from sim.study.base import explain
from sim.study.errors import InputError, Origin, suggest
from sim.study.plan import Plan
from sim.study.plan_check import breaches
from sim.study.schema import FILE_ONLY_KEYS
from sim.study.study import FORMAT, Study


def bundled_studies() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"  # wheel or checkout
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_study(source: str | Path) -> Path:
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
    origin = Origin(path.name if path in bundled_studies().values() else str(path), files=[str(path.resolve())])
    data = read_yaml(path, origin)
    if not isinstance(data, dict):
        raise InputError(f"{origin.name}, line 1: expected a study, with the keys name, calendar, sites and demand")
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        cause = f"this study has format {data['format']} and this chargeplan reads up to {FORMAT}; upgrade chargeplan"
        raise InputError(origin.describe(("format",), cause))
    for key in data.keys() - Study.model_fields.keys() - set(FILE_ONLY_KEYS):
        raise InputError(origin.describe((key,), f"unknown key{suggest(key, [*Study.model_fields, *FILE_ONLY_KEYS])}"))
    settings = dict(settings or {})
    if "case" in settings:
        origin.places["case",] = "--set case"
    expand_tables(data, path.parent, origin)
    apply_cases(data, settings.pop("case", data.pop("case", None)), origin)
    return _finish(data, settings, path.parent, origin)


def revise(study: Study, settings: Mapping[str, Any]) -> Study:
    """The study with some keys changed."""
    data = study.model_dump(mode="json", exclude_unset=True)
    return _finish(data, settings, Path(), copy.deepcopy(study._origin)) if settings else study


def _finish(data: dict[str, Any], settings: Mapping[str, Any], folder: Path, origin: Origin) -> Study:
    for dotted, value in settings.items():
        set_value(data, dotted, files_from_shell(dotted, value, folder), origin, f"--set {dotted}")
    expand_tables(data, folder, origin)
    apply_site_defaults(data, origin)
    try:
        study = Study.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise InputError(origin.describe(*explain(error))) from None
    study._origin = origin
    for name, designs in study.plans.items():
        for path, cause in breaches(study, Plan(sites=designs)):
            raise InputError(origin.describe(("plans", name, *path), cause))
    return study
