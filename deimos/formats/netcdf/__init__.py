"""Reads NetCDF by the CF conventions. `reader.py` tells grids from stations, and the other modules serve it."""
