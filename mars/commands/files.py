"""`mars export` and `mars example`."""

from __future__ import annotations

import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from life_engine.errors import UserError, did_you_mean
from mars import examples


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of `mars run`.")],
    layer: Annotated[str | None, typer.Option(help="A layer of agents. Left out: the indicators.")] = None,
    tick: Annotated[int | None, typer.Option(help="A stored tick. Left out: the last.")] = None,
) -> None:
    """Print a layer's agents, or the indicators, as CSV."""
    from life_engine.results.reader import Results

    results = Results(folder)
    if layer is None:
        sys.stdout.buffer.write(results.indicators_csv())
    else:
        sys.stdout.buffer.writelines(results.agents_csv(layer, [results.stored_tick(layer, tick)]))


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
