"""DEIMOS: reads GIS and table files, checks them against a scenario, and compiles them."""
