"""The engine's hand-written native functions, and how they are compiled and cached.

Translated models and the interpreter call the same ones, so the two cannot drift apart.
"""
