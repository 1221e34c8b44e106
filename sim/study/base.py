"""The base of every study model, and the value types that they share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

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
from pydantic_core import PydanticCustomError

from sim.study.errors import CONTROL, KeyPath, suggest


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
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise wrong(f"unknown key{suggest(key, cls.model_fields)}", key)
        return data


def either(pick: Callable[[Any], str | None], expected: str) -> Discriminator:
    """Choose one form of a union, so that a mistake gives one error and not one for each form.

    Tags are written '<like this>', which `explain` leaves out of key paths.
    """
    return Discriminator(pick, custom_error_type="form", custom_error_message=f"expected {expected}")


def has_key(value: Any, key: str) -> bool:
    """Whether raw input or a finished model has `key`: unions are chosen on both."""
    return key in value if isinstance(value, dict) else isinstance(value, Model) and key in type(value).model_fields


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def explain(error: ValidationError) -> tuple[KeyPath, str]:
    """The key path and the cause of the first mistake."""
    first = error.errors(include_url=False)[0]
    path = tuple(key for key in first["loc"] if not re.fullmatch(r"<.*>|\[key\]", str(key)))
    path += tuple(first.get("ctx", {}).get("below", ()))
    if first["type"] == "study":
        return path, first["msg"]
    if first["type"] == "missing":
        return path, "this key is required"
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
    cause = re.sub(r"a valid dictionary( or instance of \w+)?", "a block of keys and values", cause)
    cause = cause.replace("a valid tuple", "a list").replace("Tuple should", "the list should")
    found = "nothing" if first["input"] is None else repr(first["input"])
    return path, cause if isinstance(first["input"], dict | list | tuple) else f"{cause}, found {found}"


def _existing_file(name: str, info: ValidationInfo) -> str:
    path = Path((info.context or {}).get("folder", ".")) / Path(name).expanduser()
    if not path.is_file():
        raise wrong(f"no such file: {path}")
    return str(path.resolve())


def _clock_time(text: str) -> str:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", text)
    if not match or minutes_of(text) > 1440:
        raise wrong(f"expected a time of day such as 16:00, found {text!r}")
    return text


def minutes_of(clock_time: str) -> int:
    hours, minutes = clock_time.split(":")
    return int(hours) * 60 + int(minutes)


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise wrong(f"expected a number, found {str(value).lower()}")
    return value


def _printable(name: str) -> str:
    if not name.strip() or CONTROL.search(name):
        raise wrong(f"a name must be printable and not empty, found {name!r}")
    return name


_NUMERIC = BeforeValidator(_not_a_switch)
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
