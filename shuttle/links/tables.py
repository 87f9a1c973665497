"""Reads links from a table that names the two agents of each by their keys."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from deimos.names import match_name
from life_engine.base.errors import UserError
from life_engine.base.inputs import Links
from life_engine.link_generators import is_repeated
from shuttle.agents import MappedAgents
from shuttle.language.context import NOUNS, Index, Value, shown
from shuttle.language.syntax import column_expression
from shuttle.links.ends import Ends
from shuttle.links.settings import usual_ends
from shuttle.problems import Choice, MappingProblem
from shuttle.rows import LayerTask, origin

_NODE_ID = "id"  # the column of a GraphML file's nodes


@dataclass(frozen=True)
class _End:
    """One end of every row: the keys that its setting gives, and the ids of those agents, or -1."""

    setting: str
    agents: MappedAgents
    keys: Value
    ids: NDArray[np.int64]
    is_by_number: bool


def links_of_table(task: LayerTask, table: CompiledTable, ends: Ends) -> tuple[Links, CompiledTable] | None:
    """The links that `table` gives between `ends`, without their fields, and the row of each.

    Errors are added to the problems of `task`, and may give None.
    """
    texts = task.given.tail, task.given.head
    if texts == (None, None):
        if (columns := usual_ends(table.attributes.column_names)) is None:
            advice = (
                f"Name the columns of {table.source} that hold the keys of a link's agents: give both tail and head."
            )
            task.problems.add(task.key("tail"), f"not given. {advice}")
            return None
        texts = column_expression(columns[0]), column_expression(columns[1])
    found = []
    for setting, text, agents in zip(("tail", "head"), texts, (ends.tails, ends.heads), strict=True):
        with task.problems.at(task.key(setting)):
            found += [_end(task, table, setting, text, agents)] if text is not None else []
    if len(found) < 2 or not _may_go_on(task, table, *found):
        return None
    for end in found[: 1 if ends.is_one_layer else 2]:
        _warn_of_numbers(task, end)
    tails, heads = (end.ids for end in found)
    kept = (tails >= 0) & (heads >= 0)
    back = np.flatnonzero(kept & (tails != heads) & _also_leads_back(task, table, ends))
    rows = np.append(np.flatnonzero(kept), back)
    tails, heads = np.append(tails[kept], heads[back]), np.append(heads[kept], tails[back])
    is_first = ~_repeated(task, table, rows, tails, heads, ends)
    if len(back) or is_first.sum() < len(kept):
        table = _taken(table, rows[is_first])
    id_type = np.int32 if max(ends.tails.count, ends.heads.count) < 2**31 else np.int64
    return Links(tails[is_first].astype(id_type), heads[is_first].astype(id_type)), table


def _also_leads_back(task: LayerTask, table: CompiledTable, ends: Ends) -> NDArray[np.bool_] | bool:
    """An edge that its file declares as undirected gives a directed layer a link each way."""
    own = task.compilation.dataset(task.given.source or "").own_nodes
    if own is None or not (ends.directed and ends.is_one_layer) or task.given.tail is not None:
        return False
    if isinstance(own.directed, bool):
        return not own.directed
    return ~task.over_rows(table, "from", column_expression(own.directed), "condition").data


def _taken(table: CompiledTable, rows: NDArray[np.intp]) -> CompiledTable:
    from life_engine.base.arrays import arrow_of

    attributes = table.attributes.take(arrow_of(rows)) if table.attributes.num_columns else table.attributes
    return CompiledTable(table.source, attributes, table.places.take(arrow_of(rows)))


def _end(task: LayerTask, table: CompiledTable, setting: str, text: str, agents: MappedAgents) -> _End:
    keys, index = task.over_rows(table, setting, text), agents.keys or _nodes_of_the_same_file(task, agents)
    wanted, name = index.type if index else "number", agents.task.layer.name
    if keys.type == "nothing" or not len(keys.data):
        return _End(setting, agents, keys, np.full(len(keys.data), -1), index is None)
    if keys.type != wanted:
        if index is None:
            advice = f'Give "{name}" a key: the column that names its agents.'
            raise UserError(f'this is {NOUNS[keys.type]}, but the agents of "{name}" go by their numbers. {advice}')
        advice = "text() writes any value as text." if wanted == "text" else "number() reads a number from text."
        raise UserError(f'this is {NOUNS[keys.type]}, but a key of "{name}" is {NOUNS[wanted]}. {advice}')
    return _End(setting, agents, keys, agents.find(keys, index), index is None)


def _nodes_of_the_same_file(task: LayerTask, agents: MappedAgents) -> Index | None:
    """Agents that are the nodes of the links' own file, as of GraphML, go by their ids there without being told."""
    if agents.table is None or _NODE_ID not in agents.table.attributes.column_names:
        return None
    theirs, own = (task.compilation.dataset(each.given.source or "") for each in (agents.task, task))
    return agents.index_by(_NODE_ID) if own.own_nodes and theirs.source_hash == own.source_hash else None


def _may_go_on(task: LayerTask, table: CompiledTable, tail: _End, head: _End) -> bool:
    """Report the rows that name an agent that does not exist. Return whether the other rows are to be used."""
    if not len(lost := np.flatnonzero((tail.ids < 0) | (head.ids < 0))):
        return True
    row, total = int(lost[0]), len(tail.ids)
    end = tail if tail.ids[row] < 0 else head
    name, key = end.agents.task.layer.name, task.key(end.setting)
    first = f'{origin(table)(row)}{shown(end.keys, row)} names no agent of "{name}".'
    share = f"{len(lost):,} of {total:,} rows"
    if task.given.drop_unknown and len(lost) < total:
        task.problems.warn(key, f"{first} {share} are left out for that.")
        return True
    cause = "Its row may be lacking, left out, or outside the area."
    if end.is_by_number:
        cause = f"That layer has no key, so its {end.agents.count:,} agents go by their numbers, from 0."
    message, choices = f"{first} This holds for {share}. {cause}", []
    if len(lost) < total:
        message += " To leave such rows out, set drop_unknown."
        choices = [Choice(label="Leave these rows out", settings={"drop_unknown": True})]
    task.problems.found.append(MappingProblem(key=key, message=message, choices=choices))
    return False


def _warn_of_numbers(task: LayerTask, end: _End) -> None:
    """Numbers that were meant as ids, or as rows of a file of which some are left out, link the wrong agents."""
    if not end.is_by_number or (table := end.agents.table) is None or not end.agents.count:
        return
    from life_engine.base.arrays import values_of

    doubt, rows = "", values_of(table.places["row"])
    if column := match_name("id", table.attributes.column_names):
        ids = end.agents.task.over_rows(table, "key", column_expression(column))
        if ids.type == "number" and not np.array_equal(ids.data, np.arange(end.agents.count)):
            doubt = f'these differ from the column "{column}" of {table.source}'
    elif end.agents.task.given.where is not None or rows[-1] - rows[0] >= len(rows):
        doubt = f"these are counted without the rows of {table.source} that are left out"
    if doubt:
        problem = f'"{end.agents.task.layer.name}" has no key, so its agents go by their numbers from 0, and {doubt}'
        task.problems.warn(task.key(end.setting), f"{problem}. Give it a key: a column, or agent_number().")


def _repeated(
    task: LayerTask,
    table: CompiledTable,
    rows: NDArray[np.intp],
    tails: NDArray[np.int64],
    heads: NDArray[np.int64],
    ends: Ends,
) -> NDArray[np.bool_]:
    """Whether each of these `rows` has the pair of an earlier one. A warning counts them."""
    if ends.is_symmetric:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    if (repeated := is_repeated(pairs := tails * ends.heads.count + heads)).any():
        again = int(repeated.argmax())
        earlier = table.places["row"][int(rows[(pairs == pairs[again]).argmax()])]
        first = f"{origin(table)(int(rows[again]))}this links the same agents as row {earlier}."
        rule = f"A pair has one link{', either way round' * ends.is_symmetric}, and its first row counts"
        task.problems.warn(
            task.key("from"), f"{first} {rule}, so {len(np.unique(rows[repeated])):,} row(s) are left out."
        )
    return repeated
