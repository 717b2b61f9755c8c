"""Results as GeoPackages that open styled in QGIS. Nothing here needs QGIS itself."""

from gtfs_seat.adapters.geopackage.reader import read_fit, read_layers, read_result
from gtfs_seat.adapters.geopackage.writer import write_layers

__all__ = ["read_fit", "read_layers", "read_result", "write_layers"]
