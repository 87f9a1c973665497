"""Imports a dataset. A table is parsed once and kept in a store by hash; a raster is read from its file when needed.

`source` is the file with its options, and `store` is the folder that keeps the parsed tables.
"""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from deimos.content import Collection, Content, Raster, Table
from deimos.description import Description
from deimos.findings import finding_of, warning
from deimos.options import COMPILING, ReadOptions
from deimos.reading import apply_options, choose_layer, open_file, which_layer
from deimos.sources import Source, key_of, publishing, source_hash
from deimos.stations.offers import station_pairings
from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from pyproj import CRS

READERS_VERSION = 2  # raised when a reader is corrected, so that nothing that it has parsed is used again
_DESCRIPTION = "description.json"
_ROWS = "rows"


@dataclass(frozen=True)
class ImportedTable:
    """A table that has been parsed into the store. `deimos.stored_rows` reads its rows."""

    name: str
    stem: Path  # of its stored rows
    description: Description
    options: ReadOptions  # those that were given, completed by those that the file states

    @property
    def crs(self) -> CRS | None:
        """The CRS of its positions, or None if it has none."""
        from deimos.projection import parse_crs

        return parse_crs(self.description.crs) if self.description.crs else None


def imports_of(path: Path, store: Path) -> Path:
    """The folder for what is parsed from `path`, once for each set of options. It can be deleted at any time."""
    return store / source_hash(path)


def _content(source: Source, scratch: Path) -> Content:
    if source.options.wide or source.options.stations or source.options.times_across:
        from deimos.stations.opening import open_readings

        return open_readings(source.path, source.options, scratch)
    return choose_layer(open_file(source.path, source.options, scratch), source.options.layer)


@contextmanager
def _opened(source: Source, store: Path) -> Iterator[Raster | ImportedTable | Collection]:
    options = source.options
    reading = {name: value for name, value in options.given().items() if name not in COMPILING}
    folder = imports_of(source.path, store) / key_of(READERS_VERSION, source.path.name, reading)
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
    yield ImportedTable(source.path.name, folder / _ROWS, described, options.over(described.stated_options))


@contextmanager
def imported(source: Source, store: Path) -> Iterator[Raster | ImportedTable]:
    """Open a dataset for a `with` block. A raster can be read only within the block.

    Raises UserError if the file cannot be read, and OptionNeeded if it has several layers and none is named.
    """
    with _opened(source, store) as content:
        if not isinstance(content, Collection):
            yield content
            return
        if content.usual is None:
            raise which_layer(content, source.options.layer)
    layer = "/".join(filter(None, (source.options.layer, content.usual)))
    with imported(Source(source.path, source.options.model_copy(update={"layer": layer})), store) as usual:
        yield usual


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
        from deimos.raster_facts import describe_raster

        return describe_raster(content, options)
    if isinstance(content, Table):
        from deimos.staging import stage

        with tempfile.TemporaryDirectory(dir=store, prefix=".") as scratch:
            return stage(content, options, Path(scratch) / _ROWS)
    layers, findings = {}, [finding_of(which_layer(content, options.layer)), *content.findings]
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
