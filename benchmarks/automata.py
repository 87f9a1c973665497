"""The fire example, burning out generated hills in changing wind: against its standalone script, and at two sizes."""

from __future__ import annotations

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.commands import Timed, time_run
from life_engine.automata import translate
from life_engine.automata.targets.sources import script_source
from life_engine.kernels.generated import import_generated
from life_engine.modelling.loading import load_model
from life_engine.runtime.manager import SimulationManager
from mars.examples import example_models
from mars.examples.hills import smooth_noise, write_map
from mars.running import compile_config
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import load_simconfig

TARGETS = {"compiled_over_scipy": "at least 100", "growth_10x": "at most 15", "bytes_per_cell": "at most 200"}
CELL_SIZE = 30
_SIMCONFIG = """\
model = "fire"
scenario = {{ start = 2020-08-01T00:00:00, end = {end}:00:00, step = "{hours}h", cell_size = 30, bounds = {bounds} }}

[datasets]
fuel = {{ path = "Forest.asc" }}
elevation = {{ path = "elevation.asc" }}
weather = {{ path = "Weather.csv", time = "time" }}

[layers]
fuel = {{ from = "fuel" }}
elevation = {{ from = "elevation" }}
wind_speed = {{ from = "weather", value = "WS" }}
wind_direction = {{ from = "weather", value = "WD" }}
"""


def _write_case(folder: Path, rows: int, columns: int, ticks: int, hours: int) -> Path:
    """Every cell holds one of the three fuels, and the wind changes with every tick."""
    folder.mkdir()
    kinds, generator = smooth_noise(1, (rows, columns), 6), np.random.default_rng(2)
    write_map(folder / "Forest.asc", np.select([kinds > 0.5, kinds < -1], [31.0, 11.0], 2.0), CELL_SIZE)
    write_map(folder / "elevation.asc", (1000 + 20 * smooth_noise(3, (rows, columns), 12)).round(1), CELL_SIZE)
    times = np.datetime64("2020-08-01T00") + np.arange(ticks + 1) * np.timedelta64(hours, "h")
    winds = (f"{each}:00,{generator.integers(2, 12)},{generator.integers(360)}\n" for each in times)
    (folder / "Weather.csv").write_text("time,WS,WD\n" + "".join(winds), "utf-8")
    bounds = [0, 0, columns * CELL_SIZE, rows * CELL_SIZE]
    (path := folder / "case.toml").write_text(_SIMCONFIG.format(end=times[-1], hours=hours, bounds=bounds), "utf-8")
    return path


def _against_scipy(case: Path) -> dict[str, float]:
    """Both from their first values to their last, with nothing left to import or compile."""
    path, config = example_models()["fire"], load_simconfig(case)
    model, clock, compiled = load_model(path), config.scenario.clock, []
    for _ in range(6):
        manager = SimulationManager(model)
        inputs = map_inputs(interface_of(manager.schema), config.mapping, compile_config(config, case.parent))
        began = time.perf_counter()
        manager.initialise(inputs)
        for _ in range(clock.ticks):
            manager.step()
        compiled.append(time.perf_counter() - began)
    script = import_generated(script_source(translate(path.read_text("utf-8"), path.name).framework))
    until = clock.ticks * clock.step_milliseconds / 60_000
    arguments = argparse.Namespace(until=until, data=case.parent, set=[], start=None, size=None, seed=0)
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        cells = script.simulate(script.OUTLINE, script.RULES, arguments)
    scipy_seconds, compiled_seconds = time.perf_counter() - began, statistics.median(compiled[1:])
    ours, theirs = (
        manager.raster("arrival").ravel(),
        cells.values[[each.name for each in script.OUTLINE.state].index("arrival")],
    )
    if not np.allclose(ours, theirs, rtol=1e-6) or manager.indicators()["burning_area"]:
        raise RuntimeError("The fire has not burnt out, or the two targets disagree.")
    return {
        "compiled_over_scipy": scipy_seconds / compiled_seconds,
        "compiled_seconds": compiled_seconds,
        "scipy_seconds": scipy_seconds,
    }


def _burn_out(case: Path, cells: int) -> Timed:
    compile_config(load_simconfig(case), case.parent)
    timed = time_run(case, case.parent / "results", 1)
    found: Any = timed.summary.indicators
    if found["burning_area"] or round(found["burnt_area"] * 1e4 / CELL_SIZE**2) != cells:
        raise RuntimeError(f"The fire has not burnt out {cells:,} cells: {found}.")
    return timed


def measure(scratch: Path) -> dict[str, Any]:
    small = _write_case(scratch / "small", 50, 50, 24, 1)
    cold = time_run(small, scratch / "cold", 1)
    figures = _against_scipy(small)
    tenth = _burn_out(_write_case(scratch / "tenth", 250, 400, 30, 12), 100_000)
    million = _burn_out(_write_case(scratch / "million", 800, 1250, 30, 12), 1_000_000)
    seconds = [each.summary.seconds.init + each.summary.seconds.steps for each in (tenth, million)]
    return figures | {
        "growth_10x": seconds[1] / seconds[0],
        "bytes_per_cell": (million.peak_bytes - tenth.peak_bytes) / 900_000,
        "million_cells_seconds": seconds[1],
        "million_cells_peak_bytes": million.peak_bytes,
        "first_compile_seconds": cold.summary.seconds.compile,
    }
