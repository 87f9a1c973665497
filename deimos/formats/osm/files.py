"""Reads the nodes, ways and relations of an OpenStreetMap file through osmium, in whatever order they stand."""

from __future__ import annotations

import contextlib
import mmap
import re
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from numpy.typing import NDArray
from osmium.osm import NODE, RELATION, WAY, osm_entity_bits

from deimos.content import Floats
from deimos.findings import Finding, warning
from life_engine.base.errors import UserError

_PER_DEGREE = 10_000_000  # osmium holds positions as whole numbers
_ERRORS = (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError)
_CUT_OFF = re.compile("truncated|unexpected EOF|no element found|unclosed token|partial character")


@dataclass(frozen=True)
class Ways:
    """Ways with their nodes, which stand in one row: those of way n from `starts[n]` to `starts[n + 1]`."""

    ids: NDArray[np.int64]
    tags: list[dict[str, str]]
    starts: NDArray[np.int64]
    nodes: NDArray[np.int64]
    points: Floats  # each node's longitude and latitude, or NaN if the file lacks it

    @property
    def owners(self) -> NDArray[np.int64]:
        """For each of `nodes`, the number of its way."""
        return np.repeat(np.arange(len(self.ids)), np.diff(self.starts))

    def missing_nodes(self, chosen: NDArray[np.bool_], outcome: str) -> list[Finding]:
        """A warning that ends with the `outcome`, if any of the `chosen` ways name nodes that the file lacks."""
        owners = self.owners
        if not (lacking := np.isnan(self.points[:, 0]) & chosen[owners]).any():
            return []
        ways, nodes, first = np.unique(owners[lacking]), np.unique(self.nodes[lacking]), int(lacking.argmax())
        problem = f"{len(ways):,} of {int(chosen.sum()):,} ways name {len(nodes):,} node(s) that are missing"
        example = f"The first is node {self.nodes[first]} of way {self.ids[owners[first]]}."
        return [warning("missing_nodes", f"{problem} from the file, as at the edge of an extract. {outcome} {example}")]


class OsmFile:
    """The XML or PBF file at `path`. Its methods raise UserError if it is damaged."""

    def __init__(self, path: Path) -> None:
        self.name, self._path = path.name, path
        with path.open("rb") as file:
            start = file.read(64)
        self._is_pbf = b"OSMHeader" in start or (path.suffix.lower() == ".pbf" and b"<" not in start[:8])
        self._file = osmium.io.File(str(path.resolve()), "pbf" if self._is_pbf else "osm")
        self._locations: Any = None

    def _read(self, kinds: osm_entity_bits, *filters: Any) -> Iterator[Any]:
        processor = osmium.FileProcessor(self._file, kinds)
        for each in filters:
            processor.with_filter(each)
        with self._explaining():
            yield from processor

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except _ERRORS as error:
            if _CUT_OFF.search(str(error)):
                found = f"it ends after {self._path.stat().st_size:,} bytes, with {self.contents()} so far"
                raise UserError(f"{self.name} is cut off: {found}. Download or copy it again.") from None
            cause = str(error)[:150].rstrip(".")
            raise UserError(f"{self.name} cannot be read as OpenStreetMap data: {cause}. Export it again.") from None

    def contents(self) -> str:
        """How many nodes and ways the file has as far as it can be read, in words. This is slow, and for messages."""
        counts = Counter[str]()
        if self._is_pbf:
            with contextlib.suppress(*_ERRORS):
                counts.update(each.type_str() for each in osmium.FileProcessor(self._file, NODE | WAY))
        else:
            with self._path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
                counts.update(chr(each[1][0]) for each in re.finditer(rb"<(node|way)\s", text))
        return f"{counts['n']:,} node(s) and {counts['w']:,} way(s)"

    def nodes(self, keys: Sequence[str]) -> dict[int, tuple[dict[str, str], float, float]]:
        """The tags, longitude and latitude of each node that has any of the `keys`, by its id."""
        with self._explaining():
            return {
                node.id: (dict(node.tags), node.lon, node.lat)
                for node in self._read(NODE, osmium.filter.KeyFilter(*keys))
                if node.visible and node.location.valid()
            }

    def multipolygons(self, keys: Sequence[str]) -> dict[int, tuple[dict[str, str], list[int]]]:
        """The tags and the ids of the ways of each multipolygon that has any of the `keys`, by its id."""
        filters = osmium.filter.KeyFilter(*keys), osmium.filter.TagFilter(("type", "multipolygon"))
        with self._explaining():
            return {
                each.id: (dict(each.tags), [member.ref for member in each.members if member.type == "w"])
                for each in self._read(RELATION, *filters)
                if each.visible
            }

    def ways(self, keys: Sequence[str], kept_tags: Collection[str], also: Collection[int] = ()) -> Ways:
        """The ways that have any of the `keys`, and `also` those with these ids, with only their `kept_tags`.

        They are in the order of their ids. Of a way that stands twice, as in merged extracts, the last counts.
        """
        found: dict[int, tuple[dict[str, str], array[int]]] = {}
        with self._explaining():
            if self._locations is None:
                self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
                self._locations.ignore_errors()
                with osmium.io.Reader(self._file, NODE) as reader:
                    osmium.apply(reader, self._locations)
            filters = [] if also else [osmium.filter.KeyFilter(*keys)]
            for way in self._read(WAY, *filters, self._locations):
                if not way.visible:
                    found.pop(way.id, None)
                elif not also or way.id in also or any(key in way.tags for key in keys):
                    tags = {key: value for key, value in way.tags if key in kept_tags}
                    found[way.id] = tags, array("q", [n for node in way.nodes for n in _numbers(node)])
        ids = sorted(found)
        numbers = np.frombuffer(b"".join(found[each][1] for each in ids), np.int64).reshape(-1, 3)
        starts = np.cumsum([0, *(len(found[each][1]) // 3 for each in ids)])
        points = numbers[:, 1:] / _PER_DEGREE
        points[(abs(points) > (180, 90)).any(axis=1)] = np.nan
        self._complete(numbers[:, 0], points)
        return Ways(np.array(ids, np.int64), [found[each][0] for each in ids], starts, numbers[:, 0], points)

    def _complete(self, nodes: NDArray[np.int64], points: Floats) -> None:
        """Fill in the positions that osmium's index does not hold.

        An editor gives new nodes negative ids, and Overpass can write positions into the ways instead of as nodes.
        """
        lacking = np.flatnonzero(np.isnan(points[:, 0]))
        known: dict[int, tuple[float, float]] = {}
        if (nodes[lacking] < 0).any():
            known |= {n.id: (n.lon, n.lat) for n in self._read(NODE) if n.id < 0 and n.location.valid()}
        if 2 * len(lacking) > len(nodes):
            known |= {n.ref: (n.lon, n.lat) for way in self._read(WAY) for n in way.nodes if n.location.valid()}
        if known:
            points[lacking] = [known.get(each, (np.nan, np.nan)) for each in nodes[lacking].tolist()]


def _numbers(node: Any) -> tuple[int, int, int]:
    location = node.location
    return node.ref, location.x, location.y
