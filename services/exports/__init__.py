"""Results as files, made while they are sent: CSV, Parquet, GeoPackage and GeoTIFF."""
