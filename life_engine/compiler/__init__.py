"""Turns the methods of a model into native loops. All Numba code of the engine lives here."""
