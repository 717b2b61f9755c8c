"""A user's script, which `make lint` gives to mypy. It is never run.

mypy fails on a `type: ignore` that it does not need, so each of those asserts that its line is rejected.
"""

from pathlib import Path
from typing import assert_type

import pandas as pd

import gtfs_seat as gs

result = gs.assign("gtfs.zip", demand=pd.DataFrame(), capacity=Path("capacity.csv"), date="2026-04-15")
assert_type(result, gs.Result)
assert_type(result.relative_gap, float)
assert_type(gs.read_result("result.gpkg"), gs.Result)
assert_type(gs.compare(result, "other.gpkg"), gs.Comparison)
assert_type(gs.check("gtfs.zip", window="arrive").issues[0], gs.Issue)
assert_type(gs.load_problem("gtfs.zip", demand="demand.csv", params={"solver.gap": 1e-4}), gs.Problem)

gs.asign("gtfs.zip", demand="demand.csv")  # type: ignore[attr-defined]
gs.assign("gtfs.zip", demand="demand.csv", capcity="capacity.csv")  # type: ignore[call-arg]
gs.check("gtfs.zip", demnd="demand.csv")  # type: ignore[call-arg]
gs.load_problem("gtfs.zip", demand="demand.csv", zone="zones.csv")  # type: ignore[call-arg]
gs.assign("gtfs.zip", demand="demand.csv", threads="two")  # type: ignore[arg-type]
result.to_geopakage("result.gpkg")  # type: ignore[attr-defined]
