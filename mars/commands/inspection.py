"""`mars inspect`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from pydantic import ValidationError

from deimos.options import ReadOptions
from deimos.records import explain
from life_engine.errors import UserError
from mars.commands.simulate import AsJson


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


COMMANDS = [inspect]
