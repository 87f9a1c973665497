"""`mars export`, `mars inspect` and `mars example`."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from deimos.options import ReadOptions
from deimos.records import explain
from life_engine.errors import UserError, did_you_mean
from life_engine.results.reader import Results
from mars import examples
from mars.commands.simulate import AsJson


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of `mars run`.")],
    layer: Annotated[str | None, typer.Option(help="A layer of agents. Left out: the indicators.")] = None,
    tick: Annotated[int | None, typer.Option(help="A stored tick. Left out: the last.")] = None,
) -> None:
    """Print a layer's agents, or the indicators, as CSV."""
    results = Results(folder)
    if layer is None:
        sys.stdout.buffer.write(results.indicators_csv())
    else:
        sys.stdout.buffer.writelines(results.agents_csv(layer, [results.stored_tick(layer, tick)]))


def inspect(
    file: Path,
    crs: Annotated[str | None, typer.Option(help="The file's CRS, as in EPSG:4326.")] = None,
    layer: Annotated[str | None, typer.Option(help="Which layer of a file that holds several.")] = None,
    x: Annotated[str | None, typer.Option(help="A table's column of eastings or longitudes.")] = None,
    y: Annotated[str | None, typer.Option(help="A table's column of northings or latitudes.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A text file's encoding, as in cp1252.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what DEIMOS reads in a GIS or table file."""
    from deimos.description import describe

    try:
        options = ReadOptions(crs=crs, layer=layer, x=x, y=y, encoding=encoding)
    except ValidationError as error:
        raise UserError(explain(error.errors())) from None
    description = describe(file, options)
    if as_json:
        print(description.model_dump_json(exclude_unset=True))
        return
    for name, value in description.model_dump(exclude_unset=True, exclude={"preview", "warnings"}).items():
        print(f"{name}: {', '.join(map(str, value)) if isinstance(value, list | tuple) else value}")
    for warning in description.warnings:
        print(f"Warning: {warning}")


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
    shutil.copyfile(models[name], folder / "model.py")
    for case in cases:
        text = case.simconfig.read_text("utf-8")
        case.simconfig.write_text(text.replace(f'model = "{name}"', 'model = "model.py"'), "utf-8")
        out = case.simconfig.with_name(f"{case.simconfig.stem}-results")
        print(f"{case.title}\n  mars run {shlex.quote(str(case.simconfig))} --out {shlex.quote(str(out))}")
