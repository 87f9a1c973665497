"""Compiled building blocks, which translated models and the interpreter both call."""
