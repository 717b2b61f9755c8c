"""Results as GeoPackage files."""
