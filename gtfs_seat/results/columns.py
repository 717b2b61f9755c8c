"""How a layer and its columns are described, and how a table is brought into that form."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

CRS = "EPSG:4326"


@dataclass(frozen=True)
class Column:
    label: str
    meaning: str
    unit: str = ""
    dtype: str = "float64"
    added: bool = False

    @property
    def blank(self) -> object:
        """What an added column holds in a table from before its time."""
        return {"str": "", "bool": False, "int64": -1}.get(self.dtype, np.nan)


def added(columns: dict[str, Column]) -> dict[str, Column]:
    """These columns, marked as ones that an older file may lack."""
    return {name: replace(column, added=True) for name, column in columns.items()}


@dataclass(frozen=True)
class Layer:
    """An `added` layer is read as empty from a file that lacks it."""

    title: str
    row: str
    columns: dict[str, Column]
    geometry: Literal["LineString", "Point"] | None = None
    added: bool = False

    def empty(self) -> pd.DataFrame:
        return self.frame(pd.DataFrame(columns=list(self.columns)), np.empty(0, object))

    def frame(self, table: pd.DataFrame, geometry: Any = None) -> pd.DataFrame:
        """Its columns of a table, in their order and types, with `geometry` if it is a map layer."""
        table, columns = table.reset_index(drop=True), {}
        for name, column in self.columns.items():
            values = (
                pd.Series(column.blank, table.index) if column.added and name not in table else table[name]
            )
            values = values if values.dtype == column.dtype else values.astype(column.dtype)
            if column.dtype == "float64" and (infinite := np.isinf(values.to_numpy())).any():
                values = values.mask(infinite)
            columns[name] = values
        table = pd.DataFrame(columns, table.index)
        if self.geometry is None:
            return table
        return gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(geometry), crs=CRS)
