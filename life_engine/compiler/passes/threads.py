"""Finds out whether several threads can run a unit's code at once, each with its own slots."""

from __future__ import annotations

from collections.abc import Iterable

from life_engine.base.schema import ModelSchema
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.unit import Effects, Function
from life_engine.compiler.ir.walking import nodes_in

# Searches for paths keep their state with the network or the raster, travellers are counted in one array, the first
# draw of a link builds a tree, and scripts count their reports in place.
_SHARED_STATE = {
    "life_engine.kernels.grid_paths", "life_engine.kernels.path_trees", "life_engine.kernels.paths",
    "life_engine.kernels.routes", "life_engine.kernels.travel", "life_engine.kernels.link_sensing.guess_link",
    "life_engine.behaviour.kernels.memory.add_one",
}  # fmt: skip


def is_thread_safe(schema: ModelSchema, functions: Iterable[Function], effects: Effects, *, in_turns: bool) -> bool:
    """Whether `functions` with these `effects`, of the model with this `schema`, change nothing that threads share.

    Such code runs simultaneously, or else `in_turns` on tiles that do not touch.
    """
    kernels = {
        node.kernel for function in functions for node in nodes_in(function.body) if isinstance(node, ir.CallKernel)
    }
    if schema.has_events or any({each.module, f"{each.module}.{each.name}"} & _SHARED_STATE for each in kernels):
        return False
    for layer in schema.tabled_layers:  # a layer's lists all grow in one arena
        lists = {(layer.name, name) for name, field in layer.fields.items() if field.type.kind == "list"}
        if lists & effects.writes or (lists and layer.name in effects.spawns):
            return False
    if not in_turns:
        return True
    # A turn changes links at once, and looks at where a named or linked agent is to learn whether it is within reach.
    changes_links = any(each.name in effects.edits for each in schema.link_layers) or (
        effects.removes and schema.link_layers
    )
    moves = any(field in ("x", "y") for _, field in effects.writes)
    return not (changes_links or (moves and (effects.references or effects.linked or effects.finds)))
