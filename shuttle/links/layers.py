"""Makes the input of a layer of links: its pairs, and then their fields."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from deimos.compilation import CompiledTable
from life_engine.base.inputs import BLOCK_ROWS, Links, Rows
from shuttle.agents import MappedAgents, stored_field
from shuttle.language.context import Context
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse
from shuttle.links.ends import ends_of
from shuttle.links.generated import RandomLinks, generate
from shuttle.links.tables import links_of_table
from shuttle.rows import LayerTask, origin


@dataclass(frozen=True)
class MappedLinks:
    """A layer's starting links. A review may have only the first of them, and may not know their `count`."""

    links: Links | RandomLinks
    count: int | None
    mean_degree: float | None


def mapped_links(task: LayerTask, agents: Mapping[str, MappedAgents], *, is_review: bool) -> MappedLinks | None:
    """Make the links of `task` between the mapped `agents`, or if it `is_review` the first that a generator gives.

    Errors are added to the task's problems, and may give None. Text in fields is not encoded yet.
    """
    if _has_wrong_settings(task):
        return None
    with task.problems.at(task.key()):
        ends, table = ends_of(task.layer, agents), None
        if task.given.generator is not None:
            if (generated := generate(task, ends, is_review=is_review)) is None:
                return None
            if isinstance(source := generated.links, RandomLinks):
                return MappedLinks(source, source.count, ends.mean_degree(source.count))
            links, count = source, generated.count
        else:
            if (table := task.rows()) is None or (read := links_of_table(task, table, ends)) is None:
                return None
            links, table = read
            count = len(links.tails)
        made = len(links.tails)  # draws depend on a block's length, so a review takes its blocks whole too
        columns = _columns(task, table, min(count or 0, -(-made // BLOCK_ROWS) * BLOCK_ROWS), agents)
        links = dataclasses.replace(links, columns={name: values[:made] for name, values in columns.items()})
        return MappedLinks(links, count, None if count is None else ends.mean_degree(count))
    return None


def _has_wrong_settings(task: LayerTask) -> bool:
    """Whether an error is known that leaves the pairs in doubt. One in a field does not."""
    keys = [each.key for each in task.problems.errors if f"{each.key}.".startswith(f"{task.key()}.")]
    return any(not key.startswith(f"{task.key()}.fields.") for key in keys)


def _columns(task: LayerTask, table: CompiledTable | None, count: int, agents: Mapping[str, MappedAgents]) -> Rows:
    """The fields of `count` links, in blocks, so that an expression needs little memory beside its result."""
    columns: Rows = {}
    for field in task.layer.fields:
        if (text := task.given.fields.get(field.name)) is None:
            continue
        with task.problems.at(task.key(setting := f"fields.{field.name}")):
            node, column = parse(text), np.empty(count, object if field.type == "text" else field.dtype)
            for start in range(0, max(count, 1), BLOCK_ROWS):  # also with no links, for the types
                context = _context(task, table, setting, start, stop := min(start + BLOCK_ROWS, count))
                column[start:stop] = stored_field(field, evaluate(node, context), node, context, agents)
            columns[field.name] = column
            task.check_unit(setting, text, field.unit)
    return columns


def _context(task: LayerTask, table: CompiledTable | None, setting: str, start: int, stop: int) -> Context:
    context = Context(stop - start, task.generator(setting, start), compilation=task.compilation, first=start)
    if table is None:
        return dataclasses.replace(context, place=lambda position: f"link {start + position}: ")
    return dataclasses.replace(
        context,
        names=table.attributes.column_names,
        column=lambda name: table.attributes[name][start:stop],
        place=lambda position: origin(table)(start + position),
    )
