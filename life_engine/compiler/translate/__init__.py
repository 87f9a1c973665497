"""Translates the Python of a model into plain functions on tables, for Numba to compile."""
