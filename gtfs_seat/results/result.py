"""The result of an assignment, as users hold it."""

import datetime
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from gtfs_seat.model.parameters import Parameters
from gtfs_seat.results import summary
from gtfs_seat.results.fit import FIT_LAYERS, Fit
from gtfs_seat.results.layers import LAYERS

if TYPE_CHECKING:
    from gtfs_seat.assignment import Assignment


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Each layer of the GeoPackage is an attribute. docs/outputs.md describes their columns."""

    segments: gpd.GeoDataFrame
    corridors: gpd.GeoDataFrame
    segment_periods: gpd.GeoDataFrame
    trip_segments: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame
    places: gpd.GeoDataFrame
    routes: pd.DataFrame
    vehicle_runs: pd.DataFrame
    demand: pd.DataFrame
    time_profile: pd.DataFrame
    journeys: pd.DataFrame
    rides: pd.DataFrame
    convergence: pd.DataFrame
    issues: pd.DataFrame
    run: pd.DataFrame
    # The solved network and its strategies, on a result of `gs.assign`. A file does not keep them.
    assignment: "Assignment | None" = None
    # How it stands to the counts from which its demand was estimated, if there were any.
    fit: Fit | None = None
    peak_hours: pd.DataFrame = field(default_factory=LAYERS["peak_hours"].empty)

    @property
    def facts(self) -> dict[str, str]:
        """The `run` table."""
        return dict(zip(self.run.key, self.run.value, strict=True))

    @property
    def date(self) -> datetime.date:
        return datetime.date.fromisoformat(self.facts["date"])

    @property
    def period(self) -> tuple[int, int]:
        """Start and end of the period solved, in seconds of the service day."""
        return int(self.facts["period_start_seconds"]), int(self.facts["period_end_seconds"])

    @property
    def converged(self) -> bool:
        return self.facts["converged"] == "true"

    @property
    def relative_gap(self) -> float:
        return float(self.facts["relative_gap"])

    @property
    def iterations(self) -> int:
        return int(self.facts["iterations"])

    @property
    def capacity_assumed(self) -> bool:
        return self.facts["capacity_assumed"] == "true"

    @property
    def parameters(self) -> Parameters:
        """Those that it was solved with. One that is newer than the result has its default."""
        facts = self.facts
        return Parameters.model_validate(
            {
                section: {name: facts.get(f"{section}.{name}", value) for name, value in defaults.items()}
                for section, defaults in Parameters().model_dump().items()
            }
        )

    def totals(self) -> dict[str, float]:
        """The headline figures. Hours and `mean_cost` are those of served riders.

        `left_out` is the part of `unserved` that no service could carry: trips with an unknown place, or
        with the same place at both ends.
        """
        return summary.totals(self.demand, self.stops)

    def unserved_by_reason(self) -> pd.Series:
        """Unserved riders, the commonest reason first."""
        unserved = self.demand[self.demand.unserved > 0].groupby("reason").unserved.sum()
        return unserved.sort_values(ascending=False, kind="stable")

    def crowded_runs(self, count: int = 5) -> pd.DataFrame:
        """The most crowded rows of `vehicle_runs`, with where and when each is fullest."""
        return summary.crowded_runs(self.vehicle_runs, self.trip_segments, self.routes, self.stops, count)

    def summary(self) -> str:
        """The findings in a few lines of plain text."""
        headlines = summary.Headlines(
            self.facts,
            self.parameters,
            self.totals(),
            self.unserved_by_reason(),
            self.crowded_runs(summary.MOST_LISTED),
            self.demand,
            self.vehicle_runs,
            self.issues,
            self.peak_hours,
            self.stops,
        )
        return summary.text(headlines) + (f"\n\n{self.fit.summary()}" if self.fit else "")

    def to_geopackage(self, path: str | os.PathLike[str]) -> None:
        """Write every layer, with its styles and a QGIS project, in place of any file at `path`."""
        from gtfs_seat.adapters.geopackage import write_layers

        layers = {name: getattr(self, name) for name in LAYERS}
        write_layers(path, layers | (self.fit.layers() if self.fit else {}), FIT_LAYERS)

    def __repr__(self) -> str:
        return f"<Result for {self.date} with layers {', '.join(LAYERS)}>"
