"""Opens an OpenStreetMap file as a collection of streets, buildings and places."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from deimos.cells.typed import TypedTable
from deimos.content import Batch, Collection, Content, Table
from deimos.description import OwnNodes
from deimos.findings import Finding, warning
from deimos.formats.osm import features, streets
from deimos.formats.osm.files import OsmFile, Ways
from deimos.formats.osm.tags import Mode
from deimos.names import match_name
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from life_engine.base.errors import UserError

_MODES: tuple[Mode, ...] = ("drive", "walk", "bike")
_ABOUT = {
    "drive": "streets for cars",
    "walk": "streets and paths for walkers",
    "bike": "streets and paths for bicycles",
    "buildings": "their outlines",
    "places": "shops, schools, stops and the like",
}


def read_osm(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """Read the layer of the file at `path` that `options` name, or else all that are not empty, into memory.

    They are in EPSG:4326. Raises UserError if the file is damaged, or has nothing for them. `scratch` is not used.
    """
    file = OsmFile(path)

    @functools.cache
    def highways() -> Ways:
        return file.ways(["highway"], streets.KEPT_TAGS)

    def table(read: Callable[[list[Finding]], Batch], units: dict[str, Any]) -> Table:
        findings: list[Finding] = []
        batch = read(findings)
        typed = TypedTable(path.name, lambda: iter([batch]), options).table(parse_crs("EPSG:4326"), findings)
        typed.stated.update({"units": units} if units else {})
        return typed

    def street_table(mode: Mode) -> Table:
        if not highways().tags:
            found = f"it holds {file.contents()}, and no way has a highway tag"
            raise UserError(f"{path.name} has no roads: {found}. Export an area with streets.")
        read = functools.partial(streets.stretches, path.name, highways(), mode)
        stretches = table(read, {"speed": "km/h", "maxspeed": "km/h"})
        stretches.own_nodes = OwnNodes(tail="u", head="v", directed="oneway")
        return stretches

    readers: dict[str, Callable[[], Content]] = {mode: functools.partial(street_table, mode) for mode in _MODES}
    readers["buildings"] = lambda: table(functools.partial(features.buildings, file), {"height": "m"})
    readers["places"] = lambda: table(functools.partial(features.places, file), {})
    if match_name((options.layer or "").rpartition("/")[2], readers):
        return Collection(path.name, readers, about=_ABOUT)
    highways()  # a damaged file fails here, and is not taken for one with empty layers
    return _filled_layers(path.name, readers)


def _filled_layers(name: str, readers: dict[str, Callable[[], Content]]) -> Collection:
    layers, errors = {}, {}
    for layer, read in readers.items():
        try:
            layers[layer] = functools.cache(read)
            layers[layer]()
        except UserError as error:
            errors[layer] = error
            del layers[layer]
    if not layers:
        raise errors["drive"]
    tables = [table for read in layers.values() if isinstance(table := read(), Table)]
    findings = [each for each in tables[0].findings if each.code == "missing_nodes"]
    if all(mode in errors for mode in _MODES):
        findings.append(no_roads := warning("no_roads", errors["drive"].message))
        tables[0].findings += [no_roads] * (len(tables) == 1)  # the only layer is opened in place of the collection
    return Collection(name, dict(layers), about=_ABOUT, findings=findings)
