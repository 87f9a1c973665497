"""The standalone script's command line. The script holds a copy of this file."""

from __future__ import annotations

import argparse
import bisect
import itertools
import json
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from life_engine.automata.targets.files import Area, Refusal, area_of, moment, read_raster, read_series, write_raster
from life_engine.automata.targets.outline import Given, Outline
from life_engine.automata.targets.standalone import Cells, Rule


def _arguments(outline: Outline) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=(outline.description or outline.name).replace("%(", "% ("))
    names = ", ".join(f"{each.name} ({each.unit or each.kind})".replace("%", "%%") for each in outline.given)
    parser.add_argument("--until", type=float, required=True, help=f"how long to run, in {outline.time_unit}")
    parser.add_argument("--data", type=Path, default=Path(), help="the folder of the files that the automaton names")
    parser.add_argument("--out", type=Path, default=Path("results"), help="the folder for the rasters")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help=f"a number or a file: {names}")
    parser.add_argument("--start", type=moment, help="the date of time 0; left out: the first that all series have")
    parser.add_argument("--size", type=int, nargs=2, metavar=("COLUMNS", "ROWS"), help="left out: the first raster's")
    parser.add_argument("--cell-size", type=float, default=1.0, help="with --size; the grid's corner is at 0, 0")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not (0 <= arguments.until < math.inf and 0 < arguments.cell_size < math.inf and min(arguments.size or [1]) > 0):
        parser.error("--until, --size and --cell-size cannot be negative")
    return arguments


def _source(each: Given, text: str | None, folder: Path) -> float | Path:
    """The number or file for an input: from the command line, or else the file that it names, or else its default."""
    if text is None:
        if each.file is None and each.default is None:
            raise Refusal(f'nothing is linked to "{each.name}". Add --set {each.name}=FILE, or a number.')
        return folder / each.file if each.file else float(each.default or 0.0)
    try:
        number = float(text)
    except ValueError:
        if each.kind != "parameter":
            return Path(text)
        number = math.nan
    if not (
        math.isfinite(number)
        and (each.least is None or number >= each.least)
        and (each.most is None or number <= each.most)
    ):
        raise Refusal(f'"{text}" is not a number that {each.name} can have.')
    return number


def _at_line(outline: Outline, each: Given, read: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    try:
        return read(*arguments, **options)
    except Refusal as refusal:
        raise Refusal(f"{outline.source}, line {each.line}: {refusal}") from None


def _area(outline: Outline, arguments: argparse.Namespace, rasters: Iterable[tuple[Given, Path]]) -> Area:
    if arguments.size:
        return Area(
            arguments.size[0], arguments.size[1], 0.0, arguments.size[1] * arguments.cell_size, arguments.cell_size
        )
    for each, path in rasters:
        area: Area = _at_line(outline, each, area_of, path)
        if outline.measures_lengths and area.crs and area.crs.units_factor[1] != 1:
            raise Refusal(f"{outline.source}, line {outline.measures_lengths}: this needs a grid in metres.")
        return area
    raise Refusal("No raster gives the grid. Add --size COLUMNS ROWS.")


def simulate(outline: Outline, rules: Sequence[Rule], arguments: argparse.Namespace) -> Cells:
    """Run the automaton with this `outline` and `rules` as the command line's `arguments` say, and return its cells.

    Each reading of a series holds until the next. Raises Refusal if an input is wrong or the automaton fails.
    """
    overrides = {name: text for name, _, text in (each.partition("=") for each in arguments.set)}
    if unknown := overrides.keys() - {each.name for each in outline.given}:
        raise Refusal(f'--set: the automaton has no parameter or input "{min(unknown)}". See --help.')
    sources = {
        each: _at_line(outline, each, _source, each, overrides.get(each.name), arguments.data) for each in outline.given
    }
    files = {each: path for each, path in sources.items() if isinstance(path, Path)}
    area = _area(outline, arguments, ((each, path) for each, path in files.items() if each.kind == "raster"))
    count, inputs, series = area.width * area.height, [], {}
    for number, (each, source) in enumerate(sources.items()):
        inputs.append(np.full(count, 0.0 if each in files else source))
        if each in files and each.kind == "series":
            series[number] = _at_line(outline, each, read_series, source, each.column or each.name)
        elif each in files:
            inputs[-1] = _at_line(outline, each, read_raster, source, area, must_cover=each.default is None)
            inputs[-1][np.isnan(inputs[-1])] = np.nan if each.default is None else each.default
    start = arguments.start or max((readings[0][0] for readings in series.values()), default=None)
    times = {n: [(t - start).total_seconds() / outline.seconds_per_unit for t, _ in rows] for n, rows in series.items()}

    def enter(time: float) -> None:
        for number, readings in series.items():
            inputs[number][:] = readings[max(bisect.bisect_right(times[number], time) - 1, 0)][1]

    enter(0.0)
    cells = Cells(outline, rules, area, inputs, arguments.seed)
    cells.advance(0.0)
    for measured, result in zip(outline.measures, cells.measures().values(), strict=True):
        if measured.warning and not result:
            print(f"Warning: {outline.source}, line {measured.line}: {measured.warning}", file=sys.stderr)
    changes = {time for each in times.values() for time in each if 0 < time < arguments.until}
    for begins, ends in itertools.pairwise([0.0, *sorted(changes), arguments.until]):
        enter(begins)
        cells.advance(ends)
    return cells


def main(outline: Outline, rules: Sequence[Rule]) -> None:
    """Run the automaton with this `outline` and `rules`, print its indicators as JSON, and write its outputs.

    After an error in the inputs or the automaton, it prints the message and exits with code 2.
    """
    arguments, rows = _arguments(outline), [each.name for each in outline.state]
    try:
        with np.errstate(all="ignore"):
            cells = simulate(outline, rules, arguments)
            print(json.dumps({name: result for name, result in cells.measures().items() if "__" not in name}))
        for each in outline.outputs:
            write_raster(arguments.out / each.file, cells.values[rows.index(each.name)], cells.area)
    except (Refusal, OSError) as refusal:
        print(f"Error: {refusal}", file=sys.stderr)
        sys.exit(2)
