"""`mars inspect`, which describes a `file`, as JSON with `as_json`.

Each other argument is passed on by name to `deimos.options.ReadOptions`, so it must be named as that field is:

- for text: `encoding`, `delimiter`, `decimal`, `header_row`, `totals_row`, `missing` and `text_columns`;
- for space: `crs`, `layer`, `band`, `nodata`, `x`, `y`, `wkt`, `swap_xy` and `feature_ids`;
- for time series: `time`, `month`, `day`, `time_of_day`, `time_end`, `date_order`, `series`, `stamp`, `wide`,
  `times_across`, `stations` and `station_id`;
- for stacks: `dated`, `first_time` and `time_step`.
"""

from __future__ import annotations

import io
import json
import shlex
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from deimos.description import Description
    from deimos.findings import Finding

_NOT_LISTED = {"preview", "warnings", "findings", "fields", "columns", "layers"}


def inspect(
    file: Path,
    crs: Annotated[str | None, typer.Option(help="The file's CRS, as in EPSG:4326.")] = None,
    layer: Annotated[str | None, typer.Option(help="Which layer, sheet or variable of several.")] = None,
    band: Annotated[int | None, typer.Option(help="Which band of a raster.")] = None,
    nodata: Annotated[float | None, typer.Option(help="A number that stands for no data.")] = None,
    x: Annotated[str | None, typer.Option(help="A table's column of eastings or longitudes.")] = None,
    y: Annotated[str | None, typer.Option(help="A table's column of northings or latitudes.")] = None,
    swap_xy: Annotated[bool, typer.Option("--swap-xy", help="The geometries have latitude first.")] = False,
    feature_ids: Annotated[bool | None, typer.Option(help="Make a column of GeoJSON features' numeric ids.")] = None,
    time: Annotated[str | None, typer.Option(help="A time series' column of times.")] = None,
    month: Annotated[str | None, typer.Option(help="Its column of months, if --time holds years.")] = None,
    day: Annotated[str | None, typer.Option(help="Its column of days: of the month, or else of the year.")] = None,
    time_of_day: Annotated[str | None, typer.Option(help="Its column of clock times, if they stand apart.")] = None,
    wide: Annotated[str | None, typer.Option(help="Each station has a column: what they hold, as in rain.")] = None,
    stations: Annotated[str | None, typer.Option(help="The sheet, or file in a zip, that lists the stations.")] = None,
    station_id: Annotated[str | None, typer.Option(help="The readings' column of stations.")] = None,
    date_order: Annotated[str | None, typer.Option(help="How 03/04/2018 is meant: dmy, mdy or ymd.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A text file's encoding, as in cp1252.")] = None,
    delimiter: Annotated[str | None, typer.Option(help='What separates cells: ",", ";", "|", " " or tab.')] = None,
    decimal: Annotated[str | None, typer.Option(help='The decimal mark: "." or ",".')] = None,
    header_row: Annotated[int | None, typer.Option(help="The row of column names; 0 if there is none.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A further spelling of a missing value.")] = None,
    text_columns: Annotated[list[str] | None, typer.Option(help="A column to keep as it is written.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    wkt: Annotated[str | None, typer.Option(help="A table's column of geometries, as in POINT (31.6 -25).")] = None,
    totals_row: Annotated[bool | None, typer.Option(help="The last row holds totals, and is left out.")] = None,
    time_end: Annotated[str | None, typer.Option(help="A column of the times at which periods end.")] = None,
    times_across: Annotated[
        str | None, typer.Option(help="Each year, month or day has a column: what they hold.")
    ] = None,
    series: Annotated[str | None, typer.Option(help="A reading is an instant, mean, total or running_total.")] = None,
    stamp: Annotated[str | None, typer.Option(help="A time is the start, middle or end of its period.")] = None,
    dated: Annotated[bool, typer.Option("--dated", help="Bands, or a zip's grids, are named for their times.")] = False,
    first_time: Annotated[str | None, typer.Option(help="The time of the first band, where each is a time.")] = None,
    time_step: Annotated[str | None, typer.Option(help="From one band to the next, as in 1d or 1mo.")] = None,
) -> None:
    """Show what DEIMOS reads in a GIS or table file."""
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    given = {name: value for name, value in locals().items() if value is not None and name not in ("file", "as_json")}

    from pydantic import ValidationError

    from deimos.importing import describe
    from deimos.options import ReadOptions
    from deimos.records import explain
    from deimos.sources import Source

    try:
        options = ReadOptions.model_validate(given)
    except ValidationError as error:
        raise UserError(explain(error.errors())) from None
    with tempfile.TemporaryDirectory(prefix="mars-") as store:
        description = describe(Source(file, options), Path(store))
    if as_json:
        print(json.dumps(json.loads(description.model_dump_json(exclude_unset=True)), separators=(",", ":")))
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a file's words may be beyond the terminal's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        from deimos.plausibility import offers

        _show(description, "")
        for offer in offers(description, options):
            _print_finding("Hint", offer, "")


def _show(description: Description, indent: str) -> None:
    for name, value in description.model_dump(exclude_unset=True, exclude_none=True, exclude=_NOT_LISTED).items():
        if isinstance(value, dict):
            value = [
                f"{each:,} {key}" if name == "geometry_types" else f"{key} = {each}" for key, each in value.items()
            ]
        print(f"{indent}{name}: {', '.join(map(str, value)) if isinstance(value, list | tuple) else value}")
    for column in description.columns or ():
        facts = [column.type, *[f"{column.min} to {column.max}"] * (column.min is not None)]
        facts += [f"in {column.unit}"] * bool(column.unit)
        facts += [f"{column.missing:,} missing"] * (column.missing > 0)
        print(f"{indent}column {column.name!r}: {', '.join(facts)}")
    for name, layer in (description.layers or {}).items():
        print(f"{indent}layer {name!r}:")
        _show(layer, f"{indent}  ")
    for finding in description.findings:
        _print_finding("Warning", finding, indent)


def _print_finding(kind: str, finding: Finding, indent: str) -> None:
    """Print a finding, with the flags of each remedy that this command can apply."""
    print(f"{indent}{kind}: {finding.message}")
    for remedy in finding.remedies[:8]:
        given = {name: value for name, value in remedy.options.items() if value != {}}
        if all(
            name in inspect.__annotations__ and type(value) in (str, int, float, bool) for name, value in given.items()
        ):
            flags = [word for name, value in given.items() for word in _flag(name.replace("_", "-"), value)]
            print(f"{indent}  {remedy.label}: {shlex.join(flags)}")


def _flag(name: str, value: object) -> list[str]:
    if isinstance(value, bool):
        return [f"--{name}"] if value else [f"--no-{name}"] * (name in ("totals-row", "feature-ids"))
    return [f"--{name}", str(value)]


COMMANDS = [inspect]
