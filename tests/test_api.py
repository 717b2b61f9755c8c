"""The public names: the same for Python as for editors, documented, and cheap to import."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gtfs_seat as gs


def test_editors_see_the_names_that_python_does():
    tree = ast.parse(Path(gs.__file__).read_text(encoding="utf-8"))
    (block,) = (
        node for node in tree.body if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    )
    typed = {name.asname: line.module for line in block.body for name in line.names}
    assert typed == {name: f"gtfs_seat.{module}" for name, module in gs._HOMES.items()}


@pytest.mark.parametrize("name", gs.__all__)
def test_a_public_name_has_a_docstring_of_its_own(name):
    # A dataclass without one is given its signature.
    assert not (getattr(gs, name).__doc__ or f"{name}(").startswith(f"{name}(")


def test_the_types_that_functions_return_are_exported():
    returned = set()
    for function in filter(inspect.isfunction, (getattr(gs, name) for name in gs.__all__)):
        returned |= set(re.findall(r"gtfs_seat[\w.]*\.(\w+)", repr(function.__annotations__["return"])))
    assert "Result" in returned and returned <= set(gs.__all__)


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="has no attribute 'asign'"):
        _ = gs.asign


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "gtfs_seat", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "scipy", "geopandas", "plotly", "gtfs_kit"}
