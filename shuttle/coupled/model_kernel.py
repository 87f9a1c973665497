"""The process of a kernel that is a LIFE model or an automaton. Its host starts it."""

from __future__ import annotations

import json
import sys
from pathlib import Path

from deimos.compilation import Compilation
from life_engine.base.errors import UserError
from life_engine.coupling.model_kernel import ModelKernel
from life_engine.modelling.loading import load_model
from life_engine.runtime.manager import SimulationManager
from shuttle.coupled.package import without_connected
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import Mapping


def main(compilation: str, out: str, file: str, scratch: str, name: str, share: str, fed: str) -> None:
    """Load a model, map its inputs, and run it as a kernel. The arguments are the words of the command line.

    Args:
        compilation: The folder of the compiled datasets.
        out: The run's results folder.
        file: The model's file.
        scratch: A temporary folder for this kernel.
        name: The kernel's name.
        share: The kernel's part of the mapping, as JSON.
        fed: The names of its connected inlets, as a JSON list.
    """
    mapping = Mapping.model_validate_json(share)
    manager = SimulationManager(load_model(Path(file)), order=mapping.orders, portable=mapping.portable)
    interface = without_connected(interface_of(manager.schema), json.loads(fed))
    inputs = map_inputs(interface, mapping, Compilation(Path(compilation)))
    ModelKernel(manager, name, inputs, Path(out), Path(scratch)).run()


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except UserError as error:
        sys.exit(f"{error.trace}\n{error.message}".lstrip())
