"""`mars export` and `mars example`.

`export` reads a `layer` at a `tick` from the results in `folder`, and prints it or writes the file `to`. `example`
writes the example `name` into a new `folder`.
"""

from __future__ import annotations

import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from life_engine.base.errors import UserError, did_you_mean
from mars import examples

if TYPE_CHECKING:
    from life_engine.results.reader import Results

_FILES = "A file to write: .csv or .parquet, .gpkg for agents, .graphml for links, and .tif, .asc or .png for a raster."


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of `mars run`.")],
    layer: Annotated[str | None, typer.Option(help="Agents, links or a raster. Left out: the indicators.")] = None,
    tick: Annotated[int | None, typer.Option(help="A stored tick. Left out: the last.")] = None,
    to: Annotated[Path | None, typer.Option(help=_FILES)] = None,
) -> None:
    """Print a layer's agents or links, or the indicators, as CSV. With --to, write a layer or a raster to a file."""
    from life_engine.results.reader import Results
    from life_engine.results.streaming import indicators_csv

    results = Results(folder)
    is_raster_file = to is not None and to.suffix.lower() in (".tif", ".tiff", ".asc", ".png")
    if is_raster_file or any(raster.name == layer for raster in results.manifest.rasters):
        _export_raster(results, layer or "", tick, to)
    elif layer is not None:
        _export_layer(results, layer, tick, to)
    elif to:
        raise UserError("--to writes a layer or a raster. Name one with --layer.")
    else:
        sys.stdout.buffer.writelines(indicators_csv(results))


def _export_layer(results: Results, name: str, tick: int | None, to: Path | None) -> None:
    from life_engine.results.delimited import csv_blocks
    from life_engine.results.link_reader import LinkReader
    from life_engine.results.streaming import agent_rows

    links = LinkReader(results, name) if results.has_links(name) else None
    stored = links.stored_tick(tick) if links else results.stored_tick(name, tick)
    rows = links.rows([stored]) if links else agent_rows(results, name, [stored])
    if to is None:
        sys.stdout.buffer.writelines(csv_blocks(rows))
        return

    from life_engine.results.graphml import graphml_blocks
    from services.downloads.formats import Rows, parquet_blocks
    from services.downloads.geopackage import write_geopackage

    suffix, own, crs = to.suffix.lower(), ".graphml" if links else ".gpkg", results.manifest.crs
    if suffix not in (".csv", ".parquet", own):
        raise UserError(
            f'"{name}" is a layer of {"links" if links else "agents"}. End --to in .csv, .parquet or {own}.'
        )
    with _replacing(to) as path:
        if suffix == ".gpkg":
            write_geopackage(path, name, rows, crs, results.polygons(name))
            return
        with path.open("wb") as file:
            if links and suffix == ".graphml":
                file.writelines(graphml_blocks(links, links.tick_with_agents(tick)))
            else:
                file.writelines(csv_blocks(rows) if suffix == ".csv" else parquet_blocks(Rows(name, rows, crs)))


@contextmanager
def _replacing(to: Path) -> Iterator[Path]:
    """Gives a path to write, which becomes `to` only if all goes well."""
    try:
        with tempfile.TemporaryDirectory(prefix=".mars-", dir=to.parent) as folder:
            yield (path := Path(folder, to.name))
            path.replace(to)
    except OSError as error:
        raise UserError(f'"{to}" cannot be written: {error.strerror}.') from None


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
    for notebook in model.parent.glob("*.ipynb"):
        shutil.copyfile(notebook, folder / notebook.name)
        print(f"A notebook, to open with Jupyter\n  {folder / notebook.name}")
    for case in cases:
        text = case.simconfig.read_text("utf-8")
        case.simconfig.write_text(text.replace(f'model = "{name}"', f'model = "{model.name}"'), "utf-8")
        out = case.simconfig.with_name(f"{case.simconfig.stem}-results")
        print(f"{case.title}\n  mars run {shlex.quote(str(case.simconfig))} --out {shlex.quote(str(out))}")


COMMANDS = [export, example]
