"""MARS for Python: the `mars` command, the Python client, the example models and the demo."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mars.client import Client
    from mars.experimenting import experiment
    from mars.simulating import simulation

__all__ = ["Client", "experiment", "simulation"]

_HOMES = {"Client": "mars.client", "experiment": "mars.experimenting", "simulation": "mars.simulating"}


def __getattr__(name: str) -> object:
    """Each is imported when it is asked for, so that the `mars` command starts quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module 'mars' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
