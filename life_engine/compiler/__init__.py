"""Turns the methods of a model into native loops, or runs them as ordinary Python.

`pipeline.py` shows the whole way: `frontend` -> `ir` -> `passes` -> `backend`.
"""
