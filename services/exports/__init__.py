"""Exports a selection of a run's results as CSV, Parquet, GeoPackage or GeoTIFF."""
