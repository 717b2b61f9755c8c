"""What users write in a study: the types of its values, and plain words for what is wrong with them."""

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError

from gtfs_seat.model.clock import HOUR, parse_clock, short_clock
from gtfs_seat.model.errors import InputError, Issue

LAST_HOUR = 72
MAX_MINUTES = 24 * 60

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
_CODES = {"missing": "missing_value", "extra_forbidden": "unknown_key"}


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True)


def seconds_of(value: object) -> int:
    """Seconds of the service day, from "07:30", "25:10:30", "8:00 AM" or a time of day."""
    if isinstance(value, datetime.time):
        return value.hour * 3600 + value.minute * 60 + value.second
    seconds = parse_clock(value, (LAST_HOUR + 1) * HOUR - 1) if isinstance(value, str) else None
    if seconds is None:
        raise ValueError('must be a time on the 24-hour clock, such as "07:30" or "25:10"')
    return seconds


def as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


def _id(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError('must be an id in quotes, such as "01"')
    return str(value).strip()


def _not_a_flag(value: object) -> object:
    # pydantic would take true for 1.
    return str(value) if isinstance(value, bool) else value


Clock = Annotated[int, BeforeValidator(seconds_of), PlainSerializer(short_clock)]
Clocks = Annotated[list[Clock], Field(min_length=1), BeforeValidator(as_list)]
Id = Annotated[str, BeforeValidator(_id)]
Ids = Annotated[list[Id], Field(min_length=1), BeforeValidator(as_list)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]

Model = TypeVar("Model", bound=BaseModel)


def validated(schema: type[Model], values: Mapping[str, Any]) -> Model:
    """The schema with these values, or an InputError that lists every fault."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        raise InputError(
            Issue("error", _complaint(schema, fault), code=_CODES.get(fault["type"], "bad_value"))
            for fault in error.errors()
        ) from None


def check_known(ids: Iterable[str], known: Iterable[str], complaint: str) -> None:
    """Refuse the first id that is not known, and offer the nearest that is."""
    names = dict.fromkeys(known)
    for name in ids:
        if name not in names:
            raise InputError(f'{complaint} "{name}".{suggestion(name, names)}', code="unknown_id")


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


def requirement(fault: Any) -> str:
    """What one of pydantic's faults asks of the value, in plain words: "must be at least 1"."""
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    return _NEEDS.get(fault["type"], "is not valid").format(**fault.get("ctx", {}))


def _complaint(schema: type[BaseModel], fault: Any) -> str:
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key = ".".join(path)
    if fault["type"] == "missing":
        return f"{key} is missing."
    if fault["type"] == "extra_forbidden":
        keys = _keys(schema, path[:-1])
        return f"{key} is not known here.{suggestion(path[-1], keys)} The keys are {', '.join(keys)}."
    need = requirement(fault)
    return f"{key} is {fault['input']!r}, but {need}." if key else f"{need}."


def _keys(schema: Any, path: list[str]) -> list[str]:
    for name in path:
        if name in schema.model_fields:
            # The table may be optional, or one of a list or dict of them.
            kind = schema.model_fields[name].annotation
            schema = next((each for each in (kind, *get_args(kind)) if hasattr(each, "model_fields")), schema)
    return [field.alias or name for name, field in schema.model_fields.items()]
