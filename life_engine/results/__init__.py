"""A run's results on disk: Parquet chunks and the manifest that says which are whole."""
