"""The base of every study model, and the value types that they share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeGuard

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from sim.study.errors import CONTROL, KeyPath, suggest
from sim.study.slips import clock_advice, date_advice, key_advice, number_advice

# What pydantic puts among the keys of a path: the tag of a union's form, and its mark for a faulty name.
_NOT_A_KEY = re.compile(r"<.*>|\[key\]")
_KEYS_WITH_THEIR_BLOCKS_UNIT = ("mean", "sd", "min", "max", "values", "weekday", "weekend")


def wrong(cause: str, *below: str | int) -> PydanticCustomError:
    """An error for a validator to raise. `below` leads from the model to the key at fault."""
    return PydanticCustomError("study", "{cause}", {"cause": cause, "below": below})


class Model(BaseModel):
    """Frozen, finite, and strict about unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        validate_default=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise wrong(key_advice(key, data) or f"unknown key{suggest(key, cls.model_fields)}", key)
        return data


def either(pick: Callable[[object], str | None], expected: str) -> Discriminator:
    """Choose one form of a union, so that a mistake gives one error and not one for each form.

    `pick` gives the tag of a value's form, or None if it has none of them. Tags are written '<like this>', which
    `explain` leaves out of key paths.
    """
    return Discriminator(pick, custom_error_type="form", custom_error_message=f"expected {expected}")


def has_key(value: object, key: str) -> bool:
    """Whether raw input or a finished model has `key`. The form of a union is picked for both."""
    if isinstance(value, Model):
        return key in type(value).model_fields
    return isinstance(value, dict) and key in value


def is_number(value: object) -> TypeGuard[float]:
    """True and false are not numbers in a study, though they are in Python."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def explain(error: ValidationError) -> tuple[KeyPath, str]:
    """The key path and the cause of the first mistake. If that is a missing key, the block's others are named too."""
    first, *others = error.errors(include_url=False)
    to_model = [key for key in first["loc"] if not _NOT_A_KEY.fullmatch(str(key))]
    below_model = first.get("ctx", {}).get("below", ())  # from `wrong`
    path = (*to_model, *below_model)
    cause = _cause(first)
    if first["type"] == "missing":
        block = first["loc"][:-1]
        also = [str(other["loc"][-1]) for other in others if other["type"] == "missing" and other["loc"][:-1] == block]
        if also:
            cause += f", and so {'are' if len(also) > 1 else 'is'} {', '.join(also)}"
    elif advice := _advice(first, path):
        cause += f"; {advice}"
    return path, cause


def _advice(mistake: ErrorDetails, path: KeyPath) -> str | None:
    """What to write, where the value looks like a usual slip."""
    kind = mistake["type"]
    found = mistake["input"]
    if kind.startswith("date_") and (isinstance(found, str) or is_number(found)):
        return date_advice(str(found))
    if kind == "less_than_equal" and mistake["ctx"]["le"] == 1 and is_number(found) and 2 <= found <= 100:
        return f"write {found:g}% as {found / 100:g}"
    wants_a_number = kind in ("float_parsing", "int_parsing", "float_type", "int_type")
    wants_a_number |= kind == "form" and "number" in mistake["msg"]
    wants_a_number |= kind == "literal_error" and mistake["ctx"]["expected"][0].isdigit()
    if not wants_a_number or not isinstance(found, str):
        return None
    names = [key for key in path if isinstance(key, str) and key not in _KEYS_WITH_THEIR_BLOCKS_UNIT]
    return number_advice(found, names[-1] if names else "")


def _cause(mistake: ErrorDetails) -> str:
    """Our own message as it is, or pydantic's in the words of a study file."""
    if mistake["type"] == "study":
        return mistake["msg"]
    if mistake["type"] == "missing":
        return "this key is required"
    cause = mistake["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = re.sub(r", unable to parse string as .*", "", cause)
    if mistake["type"].startswith("date_"):
        cause = "expected a date"
    cause = re.sub(r"a valid dictionary( or instance of \w+)?", "a block of keys and values", cause)
    cause = cause.replace("a valid tuple", "a list").replace("Tuple should", "the list should")
    found = mistake["input"]
    if isinstance(found, dict | list | tuple):  # too long to quote
        return cause
    if found is None:
        return f"{cause}, found nothing"
    return f"{cause}, found {found!r}"


def _existing_file(name: str, info: ValidationInfo) -> str:
    """The absolute path of a file that is named relative to the study file."""
    study_folder = (info.context or {}).get("folder", ".")
    path = Path(study_folder) / Path(name).expanduser()
    if not path.is_file():
        raise wrong(f"no such file: {path}")
    return str(path.resolve())


def _clock_time(text: str) -> str:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", text)
    if not match or minutes_of(text) > 24 * 60:
        cause = f"expected a time of day such as 16:00, found {text!r}"
        advice = clock_advice(text)
        raise wrong(f"{cause}; {advice}" if advice else cause)
    return text


def minutes_of(clock_time: str) -> int:
    """Minutes from midnight to a time such as 16:00."""
    hours, minutes = clock_time.split(":")
    return int(hours) * 60 + int(minutes)


def _not_a_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise wrong(f"expected a number, found {str(value).lower()}")
    return value


def _printable(name: str) -> str:
    if not name.strip() or CONTROL.search(name):
        raise wrong(f"a name must be printable and not empty, found {name!r}")
    return name


_NUMERIC = BeforeValidator(_not_a_boolean)
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

FilePath = Annotated[str, AfterValidator(_existing_file)]
ClockTime = Annotated[str, AfterValidator(_clock_time)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Number = Annotated[float, _NUMERIC]
Amount = Annotated[float, Field(ge=0), _NUMERIC]
Positive = Annotated[float, Field(gt=0), _NUMERIC]
Count = Annotated[int, Field(ge=0), _NUMERIC]
Share = Annotated[float, Field(ge=0, le=1), _NUMERIC]
Efficiency = Annotated[float, Field(gt=0, le=1), _NUMERIC]
