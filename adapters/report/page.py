"""Turn a template and its charts into one HTML page that needs nothing else."""

import base64
import gzip
import json
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import gtfs_seat
from gtfs_seat.adapters.report import words
from gtfs_seat.adapters.report.figure import TEMPLATE

BLOCK_CHARACTERS = 300_000


class Store:
    """The page's data, in compressed blocks that the browser unpacks only when it needs one."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._open: list[str] = []
        self._size = 0

    def add(self, item: object) -> str:
        """The key by which report.js gets it back."""
        key = f"{len(self._blocks)}:{len(self._open)}"
        self._open.append(json.dumps(item, separators=(",", ":"), allow_nan=False))
        self._size += len(self._open[-1])
        if self._size > BLOCK_CHARACTERS:
            self._close()
        return key

    def _close(self) -> None:
        packed = gzip.compress(f"[{','.join(self._open)}]".encode(), compresslevel=6, mtime=0)
        self._blocks.append(base64.b64encode(packed).decode())
        self._open, self._size = [], 0

    def blocks(self) -> list[str]:
        if self._open:
            self._close()
        return self._blocks


def rows_of(table: pd.DataFrame) -> list[Any]:
    """As a template takes them."""
    return list(table.itertuples())


def _asset(name: str) -> str:
    return (files("gtfs_seat.adapters.report") / "templates" / name).read_text(encoding="utf-8")


def _css_text(text: str) -> str:
    """A CSS string, in which no character can end it."""
    return "'" + "".join(each if each.isalnum() else f"\\{ord(each):06x} " for each in text) + "'"


def render(template: str, store: Store, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=words.number,
        signed=words.signed,
        count=words.count,
        verdict=words.verdict,
        css_text=_css_text,
        sentence=words.sentence,
    )
    # Only our own files and Plotly's are marked as safe.
    scripts = [Markup(script) for script in (get_plotlyjs(), _asset("map.js"), _asset("report.js"))]
    return environment.get_template(template).render(
        **content,
        share=words.share,
        version=gtfs_seat.__version__,
        style=Markup(_asset("report.css")),
        scripts=scripts,
        chart_template=TEMPLATE,
        data_blocks=store.blocks(),
    )
