"""The built-in algorithms. Each is a function of the queues and its settings, as a user's own would be."""

from __future__ import annotations

import importlib

from exploration.queues import Queues

_MODULES = {
    "grid": "designs",
    "latin_hypercube": "designs",
    "sobol_design": "designs",
    "morris": "sensitivity",
    "sobol_sensitivity": "sensitivity",
    "cma_es": "optimisation",
    "nsga2": "optimisation",
    "active_learning": "learning",
    "abc": "inference",
}


def run_built_in(queues: Queues) -> None:
    """Run the built-in algorithm that the study of `queues` names. Only the library that it needs is imported."""
    method = queues.study.algorithm
    getattr(importlib.import_module(f"{__name__}.{_MODULES[method.name]}"), method.name)(queues, method)
