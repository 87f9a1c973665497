"""`mars export` and `mars example`.

`export` reads a `layer` at a `tick` from the results in `folder`, and writes a raster to the file `to`. `example`
writes the example `name` into a new `folder`.
"""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from life_engine.base.errors import UserError, did_you_mean
from mars import examples

if TYPE_CHECKING:
    from life_engine.results.reader import Results


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of `mars run`.")],
    layer: Annotated[str | None, typer.Option(help="A layer of agents, or a raster. Left out: the indicators.")] = None,
    tick: Annotated[int | None, typer.Option(help="A stored tick. Left out: the last.")] = None,
    to: Annotated[Path | None, typer.Option(help="For a raster: a .tif, .asc or .png file.")] = None,
) -> None:
    """Print a layer's agents or the indicators as CSV, or write a raster."""
    from life_engine.results.reader import Results
    from life_engine.results.streaming import agents_csv, indicators_csv

    results = Results(folder)
    if to or any(raster.name == layer for raster in results.manifest.rasters):
        _export_raster(results, layer or "", tick, to)
    elif layer is None:
        sys.stdout.buffer.writelines(indicators_csv(results))
    else:
        sys.stdout.buffer.writelines(agents_csv(results, layer, [results.stored_tick(layer, tick)]))


def _export_raster(results: Results, name: str, tick: int | None, to: Path | None) -> None:
    from life_engine.automata.targets.files import Area, Refusal, write_raster

    raster, (west, _, _, north) = results.raster(name), results.manifest.bounds
    if to is None:
        raise UserError(f'"{name}" is a raster. Name a file for it, as in --to {name}.tif')
    area = Area(raster.width, raster.height, west, north, raster.cell_size, results.manifest.crs)
    try:
        write_raster(to, results.cells(name, tick), area)
    except Refusal as refusal:
        raise UserError(str(refusal)) from None


def example(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(examples.example_models())}.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
) -> None:
    """Write an example's model, generated data and SimConfigs into a folder, to run or to start from."""
    models = examples.example_models()
    if name not in models:
        raise UserError(f'There is no example "{name}".{did_you_mean(name, models)}')
    if folder.exists() and any(folder.iterdir()):
        raise UserError(f'"{folder}" is not empty. Choose a new folder.')
    cases = examples.write_cases(name, folder)
    model = models[name]
    if model.is_dir():
        shutil.copytree(model, folder / model.name, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copyfile(model, folder / model.name)
    for case in cases:
        text = case.simconfig.read_text("utf-8")
        case.simconfig.write_text(text.replace(f'model = "{name}"', f'model = "{model.name}"'), "utf-8")
        out = case.simconfig.with_name(f"{case.simconfig.stem}-results")
        print(f"{case.title}\n  mars run {shlex.quote(str(case.simconfig))} --out {shlex.quote(str(out))}")


COMMANDS = [export, example]
