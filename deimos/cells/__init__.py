"""Gives types to the cells of a table that was written as text."""
