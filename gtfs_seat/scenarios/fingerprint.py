"""Digests that change whenever anything that shapes a result does."""

import dataclasses
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import gtfs_seat
from gtfs_seat.model.problem import Problem

_SOLVING_CODE = (
    *("model", "network", "core", "assignment", "results"),
    *("analysis", "estimation", "scenarios", "optimisation"),
)


def digest(*values: object) -> str:
    """Of tables, arrays, dataclasses, dicts and tuples of those, and anything with a faithful repr."""
    total = hashlib.sha256()
    for part in _parts(values):
        total.update(len(part).to_bytes(8, "little"))
        total.update(part)
    return total.hexdigest()


def content(problem: Problem) -> str:
    """A digest of what the solver sees."""
    return digest(vars(problem) | {"issues": (), "facts": {}})


@cache
def program() -> str:
    """The version, and the code too, as an install from git can change under one version number."""
    home = Path(gtfs_seat.__file__).parent
    files = sorted(file for package in _SOLVING_CODE for file in (home / package).rglob("*.py"))
    return digest(gtfs_seat.__version__, *(file.read_text(encoding="utf-8") for file in files))


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, pd.DataFrame):
        yield repr(list(value.columns)).encode()
        yield pd.util.hash_pandas_object(value, index=False).to_numpy().tobytes()
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif dataclasses.is_dataclass(value):
        yield from _parts(vars(value))
    elif isinstance(value, dict):
        yield from _parts(tuple(sorted(value.items(), key=lambda item: item[0])))
    elif isinstance(value, tuple):
        yield str(len(value)).encode()
        for each in value:
            yield from _parts(each)
    else:
        yield repr(value).encode(errors="backslashreplace")
