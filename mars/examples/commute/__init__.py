"""A city's commute."""
