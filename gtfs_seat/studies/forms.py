"""What users write in a study: the types of its values, and plain words for what is wrong with them."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError

from gtfs_seat.model.clock import clock
from gtfs_seat.model.errors import InputError, Issue

LAST_HOUR = 72
MAX_MINUTES = 24 * 60

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")
_NUMBER = "must be a number, such as 1.5"
_WHOLE = "must be a whole number"
_NEEDS = {
    "greater_than": "must be more than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "too_short": "must list at least {min_length}",
    "float_parsing": _NUMBER,
    "float_type": _NUMBER,
    "finite_number": _NUMBER,
    "int_parsing": _WHOLE,
    "int_from_float": _WHOLE,
    "int_type": _WHOLE,
    "string_type": 'must be text, in "quotes"',
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "list_type": "must be a list, in [brackets]",
    "dict_type": "must be a table, in {{ braces }}",
    "model_type": "must be a table, in {{ braces }}",
}


class Form(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)


def seconds_of(value: object) -> int:
    """Seconds of the service day, from "07:30", "25:10:30" or a time of day."""
    if isinstance(value, datetime.time):
        return value.hour * 3600 + value.minute * 60 + value.second
    found = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if not found or int(found[1]) > LAST_HOUR:
        raise ValueError('must be a time on the 24-hour clock, such as "07:30" or "25:10"')
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)


def short_clock(seconds: float) -> str:
    return clock(seconds).removesuffix(":00")


def listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


def _id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError('must be an id in quotes, such as "01"')
    return str(value).strip()


def _not_a_flag(value: object) -> object:
    # pydantic would take true for 1.
    return str(value) if isinstance(value, bool) else value


Clock = Annotated[int, BeforeValidator(seconds_of), PlainSerializer(short_clock)]
Clocks = Annotated[list[Clock], Field(min_length=1), BeforeValidator(listed)]
Id = Annotated[str, BeforeValidator(_id)]
Ids = Annotated[list[Id], Field(min_length=1), BeforeValidator(listed)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]

Model = TypeVar("Model", bound=BaseModel)


def filled(form: type[Model], values: Mapping[str, Any]) -> Model:
    """The form with these values, or an InputError that lists every fault."""
    try:
        return form.model_validate(values)
    except ValidationError as error:
        raise InputError(Issue("error", _complaint(form, fault)) for fault in error.errors()) from None


def suggestion(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or "". Mind that a spreadsheet turns 01 into 1."""
    known = list(known)
    alike = [name for name in known if name.casefold().lstrip("0") == given.casefold().lstrip("0")]
    nearest = alike or get_close_matches(given, known, 1)
    return f' Did you mean "{nearest[0]}"?' if nearest else ""


def located(error: InputError, place: str = "", file: str = "", line: int | None = None) -> list[Issue]:
    """The error's issues, led by `place`. Those that name a file of their own keep it."""
    lead = f"{place}: " if place else ""
    issues = (issue if issue.file else replace(issue, file=file, line=line) for issue in error.issues)
    return [replace(issue, message=lead + issue.message) for issue in issues]


def _complaint(form: type[BaseModel], fault: Any) -> str:
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if fault["type"] == "missing":
        return f"{key} is missing."
    if fault["type"] == "extra_forbidden":
        keys = _keys(form, path[:-1])
        return f"{key} is not known here.{suggestion(path[-1], keys)} The keys are {', '.join(keys)}."
    if fault["type"] == "value_error":
        need = str(fault["ctx"]["error"])
    else:
        need = _NEEDS.get(fault["type"], "is not valid").format(**fault.get("ctx", {}))
    return f"{key} is {fault['input']!r}, but {need}." if key else f"{need}."


def _keys(form: Any, path: list[str]) -> list[str]:
    for name in path:
        if name in form.model_fields:
            form = form.model_fields[name].annotation
            form = (get_args(form) or [form])[-1]
    return [field.alias or name for name, field in form.model_fields.items()]
