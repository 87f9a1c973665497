"""Imports a dataset. A table is parsed once and kept in a store by hash; a raster is read from its file when needed.

`source` is the file with its options, and `store` is the folder that keeps the parsed tables.
"""

from __future__ import annotations

import itertools
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from deimos.content import Collection, Content, Raster, Table
from deimos.description import Description
from deimos.findings import finding_of, remedy, warning
from deimos.options import COMPILING, ReadOptions
from deimos.plausibility import is_sentinel, with_location
from deimos.reading import apply_options, choose_layer, open_file, which_layer
from deimos.sources import Source, key_of, publishing, source_hash
from deimos.stations.offers import station_pairings
from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from pyproj import CRS

_FORMAT = 1
_DESCRIPTION = "description.json"
_ROWS = "rows"


@dataclass(frozen=True)
class ImportedTable:
    """A table that has been parsed into the store. `deimos.stored_rows` reads its rows."""

    name: str
    stem: Path  # of its stored rows
    description: Description

    @property
    def crs(self) -> CRS | None:
        """The CRS of its positions, or None if it has none."""
        from deimos.projection import parse_crs

        return parse_crs(self.description.crs) if self.description.crs else None


def imports_of(path: Path, store: Path) -> Path:
    """The folder for what is parsed from `path`, once for each set of options. It can be deleted at any time."""
    return store / source_hash(path)


def _content(source: Source, scratch: Path) -> Content:
    if source.options.wide or source.options.stations:
        from deimos.stations.opening import open_readings

        return open_readings(source.path, source.options, scratch)
    return choose_layer(open_file(source.path, source.options, scratch), source.options.layer)


@contextmanager
def _opened(source: Source, store: Path) -> Iterator[Raster | ImportedTable | Collection]:
    options = source.options
    reading = {name: value for name, value in options.given().items() if name not in COMPILING}
    folder = imports_of(source.path, store) / key_of(_FORMAT, source.path.name, reading)
    if not folder.is_dir():
        store.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store, prefix=".") as scratch:
            content = _content(source, Path(scratch).resolve())
            if not isinstance(content, Collection):
                apply_options(content, options)
            if not isinstance(content, Table):
                yield content
                return
            from deimos.staging import stage

            with publishing(folder) as new:
                described = stage(content, options, new / _ROWS)
                (new / _DESCRIPTION).write_text(described.model_dump_json(exclude_unset=True), encoding="utf-8")
    described = Description.model_validate_json((folder / _DESCRIPTION).read_bytes())
    yield ImportedTable(source.path.name, folder / _ROWS, described)


@contextmanager
def imported(source: Source, store: Path) -> Iterator[Raster | ImportedTable]:
    """Open a dataset for a `with` block. A raster can be read only within the block.

    Raises UserError if the file cannot be read, and OptionNeeded if it has several layers and none is named.
    """
    with _opened(source, store) as content:
        if isinstance(content, Collection):
            raise which_layer(content, source.options.layer)
        yield content


def describe(source: Source, store: Path) -> Description:
    """What a file holds, with statistics and findings. It reads all data, unless the store has the table already.

    If the file has several layers and none is named, each is described. Raises UserError if it cannot be read.
    """
    with _opened(source, store) as content:
        if isinstance(content, ImportedTable):
            return content.description
        return _describe(content, source.options, store)


def _describe(content: Content, options: ReadOptions, store: Path) -> Description:
    if isinstance(content, Raster):
        return _describe_raster(content, options)
    if isinstance(content, Table):
        from deimos.staging import stage

        with tempfile.TemporaryDirectory(dir=store, prefix=".") as scratch:
            return stage(content, options, Path(scratch) / _ROWS)
    layers, findings = {}, [finding_of(which_layer(content, options.layer))]
    for name, open_layer in content.layers.items():
        try:
            if not isinstance(layer := choose_layer(open_layer(), None), Collection):
                apply_options(layer, options)
            layers[name] = _describe(layer, options, store)
        except UserError as error:
            findings.append(warning("layer", f'The layer "{name}" cannot be read: {error.message}'))
    if options.layer is None and (pairs := list(itertools.islice(station_pairings(layers, options), 8))):
        findings[0].message += " To place readings by another sheet, name that with stations."
        findings[0].remedies[:0] = pairs
    return Description(kind="collection", crs=None, bounds=None, findings=findings, layers=layers)


def _describe_raster(raster: Raster, options: ReadOptions) -> Description:
    from deimos.projection import crs_name

    count, total, low, high = 0, 0.0, math.inf, -math.inf
    frames, findings = sorted(set(raster.frames)), list(raster.findings)
    always_zero = None  # in the first strip of every grid of a stack
    for frame in frames:
        for number, strip in enumerate(raster.strips(frame)):
            if not number and len(frames) > 1:
                always_zero = (strip == 0) if always_zero is None else always_zero & (strip == 0)
            if len(valid := strip[~np.isnan(strip)]):
                count, total = count + len(valid), total + float((valid / 2**32).sum())  # scaled against overflow
                low, high = min(low, float(valid.min())), max(high, float(valid.max()))
    zeros = 0 if always_zero is None or always_zero.all() else int(always_zero.sum())
    for value in sorted({low, high}) if count else ():
        if is_sentinel(value):
            message = f"The value {value:g} often stands for no data, but is not declared so. If it does, set nodata."
            findings.append(warning("nodata", message, remedy(f"{value:g} is no data", nodata=value)))
    if zeros:
        message = f"{zeros:,} cells are 0 in all {len(frames)} grids. If 0 stands for no data, set nodata = 0."
        findings.append(warning("nodata", message, remedy("0 is no data", nodata=0)))
    if not count:
        findings.append(warning("empty", "No cell has data."))
    a, b, _, d, e, _ = tuple(raster.transform)[:6]
    description = Description(
        kind="raster",
        crs=crs_name(raster.crs),
        bounds=raster.bounds,
        findings=findings,
        width=raster.width,
        height=raster.height,
        cell_size=(math.hypot(a, d), math.hypot(b, e)),
        bands=raster.bands,
        unit=raster.unit,
        valid_cells=count,
        min=low if count else None,
        max=high if count else None,
        mean=total / count * 2**32 if count else None,
    )
    if raster.times is not None:
        description.frames, description.period = len(frames), (raster.times[0].item(), raster.times[-1].item())
    return with_location(description, raster.crs, options, is_raster=True)
