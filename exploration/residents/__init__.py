"""Resident engines: processes that keep a model, a program or an algorithm ready, and talk through two pipes."""
