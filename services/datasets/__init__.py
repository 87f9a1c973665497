"""Uploaded GIS and table files."""
