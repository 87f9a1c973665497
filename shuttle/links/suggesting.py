"""Suggests the columns that hold the two ends of links, and the keys of the agents that these name."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from collections.abc import Mapping as ByName

from deimos.description import ColumnFacts, Description
from deimos.names import match_name
from shuttle.interface import ModelInterface
from shuttle.language.syntax import column_expression
from shuttle.links.settings import USUAL_ENDS, usual_ends
from shuttle.simconfig import LayerMapping, Mapping

_PAIRED_WORDS = {*USUAL_ENDS, ("a", "b"), ("1", "2"), ("i", "j"), ("ego", "alter"), ("src", "dst")}
_KEY_WORDS = {"id", "key", "name", "code"}


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def end_columns(data: Description) -> tuple[str, str] | None:
    """The two columns of `data` that seem to hold the ends of links, as `from_id` and `to_id` do, if it has such."""
    if data.own_nodes:
        return data.own_nodes.tail, data.own_nodes.head
    columns = {column.name: _words(column.name) for column in data.columns or () if column.type in ("integer", "text")}
    if usual := usual_ends(columns):
        return usual
    for (tail, ours), (head, theirs) in itertools.permutations(columns.items(), 2):
        differences = [pair for pair in itertools.zip_longest(ours, theirs) if pair[0] != pair[1]]
        if len(differences) == 1 and differences[0] in _PAIRED_WORDS:
            return tail, head
    return None


def suggest_ends_and_keys(
    interface: ModelInterface, mapping: Mapping, datasets: ByName[str, Description]
) -> Iterator[tuple[str, str, str]]:
    """Fill in the open `tail` and `head` of links in `mapping`, and the open `key` of the agents that they name.

    `interface` is the model's, and `datasets` are described by name. Yields each setting's key, value and reason.
    """
    for layer in (each for each in interface.layers if each.kind == "links"):
        given = mapping.layers.get(layer.name, LayerMapping())
        if (data := datasets.get(given.source or "")) is None:
            continue
        if (given.tail, given.head) == (None, None) and not data.own_nodes and (ends := end_columns(data)):
            given.tail, given.head = map(column_expression, ends)
            for setting, column in zip(("tail", "head"), ends, strict=True):
                yield f"layers.{layer.name}.{setting}", column_expression(column), f'"{column}" fits by name'
        texts = (given.tail, given.head) if given.tail else map(column_expression, end_columns(data) or ())
        columns = {column_expression(column.name): column for column in data.columns or ()}
        for name, text in zip((layer.tail_layer, layer.head_layer), texts, strict=False):
            agents = mapping.layers.get(name, LayerMapping())
            if agents.key is not None or text not in columns or not agents.source or agents.source not in datasets:
                continue
            if key := _key_column(datasets[agents.source], columns[text], data):
                agents.key = column_expression(key)
                yield f"layers.{name}.key", agents.key, f'The links of "{given.source}" seem to name agents by "{key}"'


def _key_column(agents: Description, end: ColumnFacts, links: Description) -> str | None:
    """The column of `agents` that the column `end` of `links` seems to refer to, judged by their first rows."""
    if links.own_nodes and (own := match_name("id", agents.fields or ())):
        return own
    named, best = {row.get(end.name) for row in links.preview or ()}, (0, "")
    for column in agents.columns or ():
        cells = [row.get(column.name) for row in agents.preview or ()]
        if column.type != end.type or len(set(cells)) < len(cells):
            continue
        words = set(_words(column.name))
        by_name = bool(words & _KEY_WORDS) + (words == {"id"}) + 2 * (words <= set(_words(end.name)))
        by_values = 4 * (column.type == "text" and not named.isdisjoint(cells))  # numbers also agree by chance
        best = max(best, (by_name + by_values, column.name), key=lambda each: each[0])
    return best[1] or None
