"""Streams a layer of links, with its agents as the nodes, as GraphML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from life_engine.results.delimited import flat
from life_engine.results.link_reader import LinkReader
from life_engine.results.streaming import agent_rows

_ROWS = 1 << 14
_NOT_IN_XML = r"[\x00-\x08\x0B\x0C\x0E-\x1F\x{FFFE}\x{FFFF}]"  # not even as references
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}  # a parser would turn a bare \r into \n


def _type_of(kind: pa.DataType) -> str:
    if pa.types.is_boolean(kind):
        return "boolean"
    return "long" if pa.types.is_integer(kind) else "double" if pa.types.is_floating(kind) else "string"


def _text(column: pa.Array) -> pa.Array:
    """The values as the content of XML elements. A list becomes JSON, as in CSV."""
    if pa.types.is_floating(column.type):
        text = column.cast(pa.float64()).cast(pa.string())
        return pc.replace_substring(pc.replace_substring(text, "inf", "Infinity"), "nan", "NaN")
    text = flat(column).cast(pa.string())
    if _type_of(column.type) == "string":
        for character, escape in _ESCAPES.items():
            text = pc.replace_substring(text, character, escape)
        text = pc.replace_substring_regex(text, _NOT_IN_XML, "\ufffd")
    return text


def _joined(*parts: str | pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _data(rows: pa.RecordBatch, keys: dict[str, str]) -> list[pa.Array]:
    """An element for each of the fields in `keys`. A reference to no agent gets none."""
    return [_joined(f'<data key="{key}">', _text(rows[name]), "</data>").fill_null("") for name, key in keys.items()]


def _slices(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (batch.slice(first, _ROWS) for batch in batches for first in range(0, len(batch), _ROWS))


def _lines(*parts: str | pa.Array) -> bytes:
    return "".join(_joined(*parts, "\n").drop_null().to_pylist()).encode()


def graphml_blocks(
    links: LinkReader, tick: int, fields: Sequence[str] = (), scratch: Path | None = None
) -> Iterator[bytes]:
    """Stream a network as GraphML in UTF-8. Every agent is a node, with its stored fields, whether linked or not.

    A node's id is its agent's. If the links join two layers, it is as in "people:7", and the node names its layer in
    the attribute `agent_layer`. A character that XML cannot hold becomes U+FFFD.

    Args:
        links: The layer of links.
        tick: A tick at which they and their agents were stored.
        fields: The links' fields to write. Empty stands for all.
        scratch: A folder for a large sort, or None for the system's temporary folder.
    """
    # Names of layers and fields are made of letters, digits and underscores, so they need no escaping.
    links.require_fields(fields)
    stored, schema, is_mixed = links.stored, links.schema(tick), len(links.agent_layers) > 1
    agents = {name: agent_rows(links.results, name, [tick], scratch=scratch) for name in links.agent_layers}
    prefixes = {name: f"{name}:" * is_mixed for name in agents}
    head = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    declared: dict[tuple[str, str, str], str] = {}

    def key(owner: str, name: str, kind: pa.DataType) -> str:
        return declared.setdefault((owner, name, _type_of(kind)), f"d{len(declared)}")

    node_keys = {
        layer: {f.name: key("node", f.name, f.type) for f in rows.schema if f.name not in ("tick", "time", "id")}
        for layer, rows in agents.items()
    }
    layer_key = key("node", "agent_layer", pa.string()) if is_mixed else ""
    chosen = [field.name for field in stored.fields if not fields or field.name in fields]
    edge_keys = {name: key("edge", name, schema.field(name).type) for name in chosen}
    tick_key = key("graph", "tick", pa.int64())
    head += [
        f'<key id="{each}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'
        for (owner, name, kind), each in declared.items()
    ]
    head.append(f'<graph id="{stored.name}" edgedefault="{"directed" if stored.directed else "undirected"}">')
    yield "\n".join([*head, f'<data key="{tick_key}">{tick}</data>\n']).encode()

    for layer, batches in agents.items():
        named = f'<data key="{layer_key}">{layer}</data>' * is_mixed
        for rows in _slices(batches):
            data = _data(rows, node_keys[layer])
            yield _lines(
                f'<node id="{prefixes[layer]}',
                rows["id"].cast(pa.int64()).cast(pa.string()),
                f'">{named}',
                *data,
                "</node>",
            )
    for rows in _slices(links.batches(tick, chosen)):
        source = (f'<edge source="{prefixes[stored.tails]}', _text(rows["tail"]))
        target = (f'" target="{prefixes[stored.heads]}', _text(rows["head"]))
        yield _lines(*source, *target, '">', *_data(rows, edge_keys), "</edge>")
    yield b"</graph>\n</graphml>\n"
