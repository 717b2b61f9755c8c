"""Paths that pyogrio takes for what they are."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyogrio.util import vsi_path


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """The absolute path itself; or, where pyogrio would cut it at a `!` or `;`, a scratch one to copy by."""
    if vsi_path(str(path)) == str(path):
        yield path
    else:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "result.gpkg")
