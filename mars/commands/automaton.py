"""`mars automaton`: an automaton's levels, its metamodels, and a SimConfig from its links."""

from __future__ import annotations

import json
import os
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from life_engine.base.errors import UserError, did_you_mean

if TYPE_CHECKING:
    from life_engine.automata.levels import Levels

app = typer.Typer(name="automaton", help="Hybrid cellular automata: .fire, .veg and .hca files.", no_args_is_help=True)
File = Annotated[Path, typer.Argument(help="A .fire, .veg or .hca file.")]


def _read(file: Path) -> tuple[Levels, str]:
    from life_engine.automata.levels import translate
    from life_engine.automata.text import read_text

    if not file.is_file():
        raise UserError(f'There is no file "{file}". Check the path.')
    return translate(text := read_text(file), file.name), text


@app.command()
def generate(file: File, out: Annotated[Path, typer.Option(help="A new or empty folder.")]) -> None:
    """Write each level as text and as JSON, with the LIFE layer and the standalone script."""
    from life_engine.automata.documents import documents_of

    documents = documents_of(*_read(file), file.name)
    if out.exists() and any(out.iterdir()):
        raise UserError(f'"{out}" is not empty. Choose a new folder.')
    out.mkdir(parents=True, exist_ok=True)
    for document in documents:
        (out / document.file).write_text(document.text, "utf-8")
        print(f"{document.level.capitalize()} level, {document.title}: {out / document.file}")


@app.command()
def metamodel(name: Annotated[str, typer.Argument(help="fire, vegetation, formalism or framework.")]) -> None:
    """Print a metamodel as JSON Schema."""
    from life_engine.automata.levels import METAMODELS

    if name not in METAMODELS:
        raise UserError(f'There is no metamodel "{name}".{did_you_mean(name, METAMODELS)}')
    print(json.dumps(METAMODELS[name].model_json_schema(), indent=1))


@app.command()
def simconfig(
    file: File,
    start: Annotated[datetime, typer.Option()],
    end: Annotated[datetime, typer.Option()],
    step: Annotated[str, typer.Option(help="The length of a tick, as in 10min.")],
    data: Annotated[Path, typer.Option(help="The folder of the files that the automaton names.")] = Path(),
) -> None:
    """Print a SimConfig, for the current folder, on the grid of the automaton's first raster."""
    import tomli_w

    from life_engine.automata.targets.files import Refusal, area_of, time_column
    from life_engine.base.scenario import Clock

    Clock.between(start, end, step)
    scenario: dict[str, Any] = {"start": start, "end": end, "step": step}
    datasets, layers = {}, {}
    for each in _read(file)[0].formalism.inputs:
        try:
            if each.file is None:
                if each.default is None:
                    raise Refusal(f'"{each.name}" names no file. Name one, or write the SimConfig by hand.')
                continue
            path = data / each.file
            datasets[each.name], layers[each.name] = {"path": os.path.relpath(path)}, {"from": each.name}
            if each.kind == "series":
                datasets[each.name]["time"] = time_column(path)
                layers[each.name]["value"] = f"`{(each.column or each.name).replace('`', '``')}`"
            elif "bounds" not in scenario:
                width, height, west, north, size, crs = area_of(path)
                scenario |= {"cell_size": size, "bounds": [west, north - height * size, west + width * size, north]}
                scenario |= {"crs": crs.to_string()} if crs else {}
        except Refusal as refusal:
            raise UserError(f"{file.name}, line {each.line}: {refusal}") from None
    if "bounds" not in scenario:
        raise UserError(f"{file.name} names no raster that could give the grid. Write the SimConfig by hand.")
    print(tomli_w.dumps({"model": os.path.relpath(file), "scenario": scenario, "datasets": datasets, "layers": layers}))


COMMANDS = [app]
