"""Turns rows into files to download, for any feature."""
