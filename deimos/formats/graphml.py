"""Reads GraphML as a table of edges and one of nodes. OSMnx's streets get the columns that OpenStreetMap's have."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely

from deimos.cells.columns import Columns
from deimos.content import Batch, Collection, Content, Floats, Table
from deimos.description import OwnNodes
from deimos.findings import Finding, warning
from deimos.formats.graphml_file import Cells, Graph, parse_graphml
from deimos.formats.osm import tags as rules
from deimos.formats.sidecars import stated_crs
from deimos.formats.xml_rows import xml_as_utf8
from deimos.names import coordinate_columns, distinct_names, match_name
from deimos.networks.joining import Shapes, line_ends
from deimos.options import ReadOptions
from life_engine.base.arrays import arrow_of, arrow_of_objects
from life_engine.base.errors import UserError

Texts = dict[str, list[str | None]]  # columns by name
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,18}")
_LIST_ITEM = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^\s,]+)""")
_STREET_UNITS = {"length": "m", "speed": "km/h", "maxspeed": "km/h", "speed_kph": "km/h", "travel_time": "s"}
_GEPHI_COLOURS = {"r", "g", "b"}
_ABOUT = {"edges": "the network", "nodes": "a row for each of its nodes"}


def _columns(graph: Graph, owner: str, rows: Sequence[Cells]) -> Texts:
    """Keys of one name become one column, since NetworkX declares a name once for each type of its values."""
    used, columns = {key for row in rows for key in row}, Texts()
    defaults = {key: each.default for key, each in graph.keys.items() if each.default and each.owner in (owner, "all")}
    names = {key: each.name for key, each in graph.keys.items() if key in used or key in defaults}
    for key, name in (names | {key: key for key in sorted(used - names.keys())}).items():
        earlier = columns.get(name) or [defaults.get(key)] * len(rows)
        columns[name] = [row.get(key, before) for row, before in zip(rows, earlier, strict=True)]
    return columns


def _number(text: str | None) -> float:
    try:
        return number if math.isfinite(number := float(text or "")) else math.nan
    except ValueError:
        return math.nan


def _without_list(text: str | None) -> str | None:
    """OSMnx writes the tags of merged ways as a Python list, in no fixed order. OpenStreetMap's form is "a;b"."""
    if not text or text[0] != "[" or text[-1] != "]":
        return text
    items = {re.sub(r"\\(.)", r"\1", "".join(each)) for each in _LIST_ITEM.findall(text[1:-1])}
    return ";".join(sorted(items - {"nan"})) or None


def _as_streets(columns: Texts, count: int) -> dict[str, pa.Array]:
    """Take the columns that need OpenStreetMap's rules out of OSMnx's `columns`, and return them as they are read."""
    plain = {name: list(map(_without_list, cells)) for name, cells in columns.items() if name != "geometry"}
    with_lists = [name for name, cells in plain.items() if cells != columns[name]]
    columns |= plain
    blank: list[str | None] = [None] * count
    ranks = {highway: rank for rank, highway in enumerate(rules.ROAD_SPEEDS)}
    highways = [min((each or "").split(";"), key=lambda kind: ranks.get(kind, 99)) for each in columns.pop("highway")]
    given = columns.pop("maxspeed", blank), columns.pop("lanes", blank), columns.get("oneway", blank)

    @functools.cache
    def speed_and_lanes(*cells: str | None) -> tuple[float, float, int]:
        tags = {key: cell for key, cell in zip(("highway", "maxspeed", "lanes", "oneway"), cells, strict=True) if cell}
        return rules.speed(tags, "drive"), rules.speed_limit(tags) or math.nan, rules.lanes(tags)

    speeds, limits, lanes = map(np.array, zip(*map(speed_and_lanes, highways, *given), strict=True))
    own = np.array(list(map(_number, columns.get("speed_kph", blank))))
    read = {
        "highway": arrow_of_objects(highways, pa.string()),
        "name": arrow_of_objects([each or "" for each in columns.pop("name", blank)], pa.string()),
        "maxspeed": arrow_of(limits, np.isnan(limits)),
        "lanes": arrow_of(lanes),
    }
    read |= {name: arrow_of_objects(columns.pop(name), pa.string()) for name in with_lists if name in columns}
    return read if "speed" in columns else read | {"speed": arrow_of(np.where(own > 0, own, speeds))}


class _Layers:
    """The two tables of a `graph` from the `file`, read with `options`. Each begins with these `findings`."""

    def __init__(self, file: str, graph: Graph, options: ReadOptions, findings: list[Finding]) -> None:
        self._file, self._graph, self._options, self._findings = file, graph, options, findings
        if unknown := [each for each in dict.fromkeys(graph.tails + graph.heads) if each not in graph.nodes]:
            problem = f'Edges name {len(unknown):,} node(s) that are missing from the file, as "{unknown[0][:60]}" is.'
            findings.append(warning("missing_nodes", f"{problem} They are added, with no attributes."))
            graph.nodes |= {each: {} for each in unknown}
        if graph.repeated_nodes:
            findings.append(warning("repeated", f"{graph.repeated_nodes:,} node(s) repeat an id, and are merged."))
        if graph.hyperedges:
            findings.append(warning("hyperedges", f"{graph.hyperedges:,} hyperedge(s) are left out."))
        self._has_numbers = all(_WHOLE_NUMBER.fullmatch(each) and abs(int(each)) < 2**63 for each in graph.nodes)
        typed = {key.name for key in graph.keys.values() if key.type != "string"}  # OSMnx declares all as text
        self._declared_as_text = {key.name for key in graph.keys.values()} - typed if typed else set()
        self._node_columns = _columns(graph, "node", list(graph.nodes.values()))
        crs = _columns(graph, "graph", [graph.cells]).get("crs", [None])[0]
        self._crs = crs and crs.removeprefix("+init=")
        self._points = self._positions()

    def _positions(self) -> Floats | None:
        columns = self._node_columns
        x, y = (match_name(each, columns) for each in "xy")
        is_drawing = columns.keys() >= _GEPHI_COLOURS and not (self._crs or self._options.crs)
        others = [name for name in columns if name not in (x, y)]
        if not (pair := (x, y) if x and y and not is_drawing else coordinate_columns(others)):
            return None
        points = np.array([list(map(_number, columns[name])) for name in pair]).T
        if "lat" in pair[1].casefold() and not (abs(points) > (180, 90)).any():
            self._crs = "EPSG:4326"
        points[np.isnan(points).any(axis=1)] = np.nan
        return None if np.isnan(points).all() else points

    def _ids(self, ids: Sequence[str]) -> pa.Array:
        if self._has_numbers:
            return arrow_of(np.fromiter(map(int, ids), np.int64, len(ids)))
        return arrow_of_objects(ids, pa.string())

    def _table(self, read: dict[str, pa.Array], texts: Texts, shapes: Shapes | None, findings: list[Finding]) -> Table:
        """A table of the columns that have been `read`, and of the `texts`, whose types are found from their values."""
        file, rows = self._file, np.arange(1, len(next(iter(read.values()))) + 1)
        names = distinct_names([*read, *texts], file, findings)[len(read) :]
        cells = [pa.array(each, pa.string()) for each in texts.values()]
        kept = [name for name, written in zip(names, texts, strict=True) if written in self._declared_as_text]
        options = self._options.model_copy(update={"decimal": ".", "text_columns": self._options.text_columns + kept})
        columns = Columns(file, dict(zip(names, cells, strict=True)), options, None)
        wkb = None if shapes is None else pa.array(shapely.to_wkb(shapes), pa.binary())

        def batches() -> Iterator[Batch]:
            yield Batch(read | columns.tally(columns.convert(cells), rows), rows, wkb)

        crs = None if shapes is None else stated_crs(self._crs, file, findings)
        stated: dict[str, object] = {}
        return Table(file, batches, crs, findings, lambda: columns.settled(findings, stated), stated=stated)

    def nodes(self) -> Table:
        shapes = None if self._points is None else shapely.points(self._points)
        ids = {"id": self._ids(list(self._graph.nodes))}
        return self._table(ids, self._node_columns, shapes, list(self._findings))

    def edges(self) -> Table:
        graph, findings = self._graph, list(self._findings)
        if not graph.edges:
            raise UserError(f'{self._file} has {len(graph.nodes):,} node(s) and no edges. Set layer = "nodes".')
        texts = _columns(graph, "edge", graph.edges)
        read = {"u": self._ids(graph.tails), "v": self._ids(graph.heads)}
        if is_mixed := len(set(graph.directed)) > 1:
            read["directed"] = arrow_of(np.array(graph.directed))
        if are_streets := "highway" in texts:
            read |= _as_streets(texts, len(graph.edges))
        table = self._table(read, texts, self._lines(texts, findings), findings)
        table.own_nodes = OwnNodes(tail="u", head="v", directed="directed" if is_mixed else graph.directed[0])
        if are_streets:
            known = read.keys() | texts.keys() - {"speed"}
            table.stated["units"] = {name: unit for name, unit in _STREET_UNITS.items() if name in known}
        return table

    def _lines(self, texts: Texts, findings: list[Finding]) -> Shapes | None:
        """Each edge's line from its tail to its head: its geometry, which leaves `texts`, or else a straight one."""
        graph, count = self._graph, len(self._graph.edges)
        written = np.array(texts.get("geometry") or [None] * count, object)
        with np.errstate(invalid="ignore"):
            lines: Shapes = shapely.force_2d(shapely.from_wkt(written, on_invalid="ignore"))
        is_drawn = (shapely.get_num_points(lines) > 1) & np.isfinite(shapely.length(lines))
        if self._points is None and not is_drawn.all():
            return None
        texts.pop("geometry", None)
        if self._points is None:
            return lines
        if len(wrong := np.flatnonzero(~is_drawn & written.astype(bool))):
            problem = f"{len(wrong):,} of {count:,} edges have a geometry that is not a line, and are made straight."
            findings.append(warning("geometry", f"{problem} The first is row {wrong[0] + 1}."))
        number_of = {node: number for number, node in enumerate(graph.nodes)}
        ends = self._points[[[number_of[node] for node in side] for side in (graph.tails, graph.heads)]]
        drawn = line_ends(lines[is_drawn]).reshape(2, -1, 2)
        misfit, turned_misfit = (np.nansum(abs(each - ends[:, is_drawn]), (0, 2)) for each in (drawn, drawn[::-1]))
        turned = np.flatnonzero(is_drawn)[turned_misfit < misfit]  # an undirected graph may name the ends either way
        lines[turned], lines[~is_drawn] = shapely.reverse(lines[turned]), None
        is_straight = ~is_drawn & ~np.isnan(ends).any(axis=(0, 2))
        lines[is_straight] = shapely.linestrings(ends.swapaxes(0, 1)[is_straight])
        return lines


def read_graphml(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """Read the graph at `path` into memory, as the layers "edges" and "nodes". They have positions if its nodes do.

    Text is decoded and typed as `options` say, with any copy in `scratch`. Raises UserError if the file is not GraphML,
    is cut off, or has no nodes.
    """
    findings: list[Finding] = []
    graph = parse_graphml(xml_as_utf8(path, options, scratch, findings), path.name)
    if not graph.nodes and not graph.edges:
        raise UserError(f"{path.name} holds no node and no edge. Export it again.")
    layers = _Layers(path.name, graph, options, findings)
    readers: dict[str, Callable[[], Content]] = {"edges": layers.edges, "nodes": layers.nodes}
    return Collection(path.name, readers, about=_ABOUT, findings=findings, usual="edges")
