"""Opens a SimConfig in this process, for a notebook or a script."""

from __future__ import annotations

import os
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path

from exploration.playing.simulation import ConfiguredSimulation
from life_engine.base.errors import UserError
from life_engine.coupling.description.definition import coupling_file
from life_engine.modelling.loading import load_model
from life_engine.runtime.simulation import check_arguments, checked_threads
from mars.running import compile_config, model_path
from shuttle.packages import open_package
from shuttle.simconfig import Parameter, load_simconfig


def simulation(
    config: str | os.PathLike[str],
    *,
    parameters: Mapping[str, Parameter] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    interpret: bool = False,
) -> ConfiguredSimulation:
    """Open a SimConfig with its model, data and scripts, and set it up as `mars run` would.

    The model's code runs in this process, unconfined.

    Args:
        config: The path of the SimConfig's file.
        parameters: Values that replace those of the file, by name. A layer's order is "layers.NAME.order".
        seed: Replaces the file's seed.
        threads: The most cores to use. With None, all of the machine's. The result is the same on any number.
        interpret: Run the agents' methods as ordinary Python, for `print` and debuggers.

    Returns:
        A `Simulation` that also has `run()`, which goes to the scenario's end.

    Raises:
        UserError: The file, its data or its model is wrong, or the model is a coupled one.

    Example:
        meadow = mars.simulation("small.toml", parameters={"regrowth": 20})
        meadow.run().plot()
    """
    check_arguments(seed=0 if seed is None else seed, parameters=parameters)
    path, cores = Path(config), checked_threads(threads, None)
    simconfig = load_simconfig(path).with_values(dict(parameters or {}))
    simconfig.seed = simconfig.seed if seed is None else int(seed)
    unpacked = tempfile.TemporaryDirectory(prefix="mars-")  # a zip's files, whose lines an error shows
    package = open_package(model_path(simconfig, path.parent), Path(unpacked.name))
    if coupling_file(package):
        raise UserError(
            "A coupled model is several programs, so it cannot be opened as one Simulation. Use `mars run`."
        )
    compilation = compile_config(simconfig, path.parent)
    for finding in compilation.manifest.findings:
        warnings.warn(f"{finding.place}: {finding.message}", stacklevel=2)
    opened = ConfiguredSimulation(
        load_model(package), simconfig.mapping, compilation, threads=cores, interpret=interpret
    )
    weakref.finalize(opened, unpacked.cleanup)
    return opened
