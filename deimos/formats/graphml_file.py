"""Parses a GraphML file into its nodes and edges, whose attributes are still text."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from deimos.limits import MAX_ROW_BYTES
from life_engine.base.errors import UserError

Cells = dict[str, str]
_CUT_OFF = {
    expat.errors.codes[each]
    for each in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}
_LABELS = ("NodeLabel", "EdgeLabel")  # yEd keeps them among its drawing instructions


@dataclass
class Key:
    """An attribute that the file declares, for its nodes, its edges, its graph or all of them."""

    name: str
    owner: str
    type: str
    default: str | None = None


@dataclass
class Graph:
    """What a file holds. Cells go by the ids of their keys. Graphs within nodes are taken as part of the whole."""

    keys: dict[str, Key] = field(default_factory=dict)
    cells: Cells = field(default_factory=dict)
    nodes: dict[str, Cells] = field(default_factory=dict)
    edges: list[Cells] = field(default_factory=list)
    tails: list[str] = field(default_factory=list)
    heads: list[str] = field(default_factory=list)
    directed: list[bool] = field(default_factory=list)
    repeated_nodes: int = 0
    hyperedges: int = 0


class _Parser:
    def __init__(self, name: str) -> None:
        self.graph, self._name = Graph(), name
        self.expat = expat.ParserCreate("utf-8")
        self.expat.buffer_text = True
        self.expat.StartElementHandler, self.expat.EndElementHandler = self._start, self._end
        self.expat.CharacterDataHandler, self.expat.EntityDeclHandler = self._characters, self._refuse_entity
        self._open: list[tuple[str, Cells, bool]] = []  # each element, whose cells it fills, and its edges' direction
        self._key = ""
        self._text: list[str] | None = None
        self._data_depth = self._size = 0

    def _refuse_entity(self, *_: object) -> None:
        raise UserError(f"{self._name} declares XML entities, which are not read. Export it again without them.")

    def _required(self, tag: str, attributes: Cells, name: str) -> str:
        if not (value := attributes.get(name, "").strip()):
            raise UserError(f'{self._name}, line {self.expat.CurrentLineNumber}: this {tag} has no "{name}". Add it.')
        return value

    def _start(self, tag: str, attributes: Cells) -> None:
        tag, graph = tag.rpartition(":")[2], self.graph
        if not self._open and tag != "graphml":
            raise UserError(f"{self._name} is not GraphML: it begins with <{tag[:40]}>. Export it again.")
        _, cells, directed = self._open[-1] if self._open else ("", graph.cells, False)
        if self._data_depth:
            if self._open[-1][0] not in _LABELS:
                self._text = [] if tag in _LABELS and self._key not in cells else None
        elif tag in ("data", "default"):
            self._key = self._required(tag, attributes, "key") if tag == "data" else self._key
            self._text, self._size, self._data_depth = [], 0, len(self._open)
        elif tag == "edge":
            graph.tails.append(self._required(tag, attributes, "source"))
            graph.heads.append(self._required(tag, attributes, "target"))
            graph.directed.append(attributes["directed"] in ("true", "1") if "directed" in attributes else directed)
            graph.edges.append(cells := {})
        elif tag == "node":
            graph.repeated_nodes += (node := self._required(tag, attributes, "id")) in graph.nodes
            cells = graph.nodes.setdefault(node, {})
        elif tag == "key":
            self._key = self._required(tag, attributes, "id")
            name = attributes.get("attr.name") or ("label" if "yfiles.type" in attributes else self._key)
            graph.keys[self._key] = Key(name, attributes.get("for", "all"), attributes.get("attr.type", "string"))
        elif tag == "graph":
            directed, cells = attributes.get("edgedefault") == "directed", cells if len(self._open) == 1 else {}
        elif tag in ("hyperedge", "port"):
            graph.hyperedges += tag == "hyperedge"
            cells = {}
        self._open.append((tag, cells, directed))

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)
            self._size += len(text)
            if self._size > MAX_ROW_BYTES:
                place = f"{self._name}, line {self.expat.CurrentLineNumber}"
                raise UserError(f"{place}: a value is longer than {MAX_ROW_BYTES:,} characters. Remove it.")

    def _end(self, _: str) -> None:
        tag, cells, _directed = self._open.pop()
        if self._text is not None and (text := "".join(self._text).strip()):
            if tag != "default":
                cells[self._key] = text
            elif self._key in self.graph.keys:
                self.graph.keys[self._key].default = text
        self._text = None
        if len(self._open) == self._data_depth:
            self._data_depth = 0


def parse_graphml(utf8: Path, name: str) -> Graph:
    """Parse the file at `utf8`. Raises UserError, with the `name` that users know it by, if it is not whole GraphML."""
    parser = _Parser(name)
    try:
        with utf8.open("rb") as file:
            while block := file.read(1 << 22):
                parser.expat.Parse(block)
        parser.expat.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code not in _CUT_OFF:
            raise UserError(f"{name} is not GraphML: {error}. Export it again.") from None
        found = f"{len(parser.graph.nodes):,} node(s) and {len(parser.graph.edges):,} edge(s)"
        raise UserError(
            f"{name} is cut off: it ends in line {error.lineno:,}, with {found} so far. Download or copy it again."
        ) from None
    return parser.graph
