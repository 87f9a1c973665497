"""Makes the form of a step that runs for several agents side by side, in lanes, if that may be faster."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from life_engine.base.schema import AgentLayerSchema
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING, integer, kernel_call, kernel_of
from life_engine.compiler.ir.types import BOOL, INT, NONE
from life_engine.compiler.ir.unit import LANE_PREFIX, Effects, Function
from life_engine.compiler.ir.walking import map_blocks, map_expressions, nodes_in
from life_engine.kernels import claims, lane_notes, planes, sensing, slots, tallies

_DROP_OUT = ir.Raise(ir.Message("", ()), ())
_NEXT, _CLAIM, _ADD = map(kernel_of, (sensing.next_in_square, claims.post, tallies.add))
_CONTROL = ir.BlockAddress(INT, slots.ROW)
# A `next_in_square` is left only outside a loop that `_over_planes` has taken over.
_ON_PLANES = {
    kernel_of(sensing.square): kernel_of(planes.square),
    kernel_of(sensing.size_of_square): kernel_of(planes.size_of_square),
    _NEXT: kernel_of(planes.next_in_square),
}


def can_use_lanes(layer: AgentLayerSchema, functions: Sequence[Function], effects: Effects) -> bool:
    """Whether the `functions` of a step of `layer`, with these `effects`, see no agents but those in the cells around.

    Those must be of the same layer, with one agent a cell.
    """
    kernels = {node.kernel for each in functions for node in nodes_in(each.body) if isinstance(node, ir.CallKernel)}
    sensors = {each for each in kernels if each.module == sensing.__name__}
    return (
        effects.queries <= ({layer.name} if layer.exclusive else set())
        and sensors <= _ON_PLANES.keys()
        and len(effects.writes) <= lane_notes.MOST_SAVED
        and not any((effects.references, effects.linked, effects.link_sides, effects.far_links, effects.routes))
        and not any((effects.lists, effects.finds, effects.allocates, effects.events))
    )


def in_lanes(function: Function, effects: Effects) -> Function:
    """A copy of `function` for lanes, in a step with these `effects`. They drop out at what cannot be undone."""
    body = _block(function.body)
    # A lane has one mark for what it posts. And where a step draws, an addition mostly records a rare event, for which
    # every batch would then start its streams.
    if not (effects.claims or effects.draws):
        body = _with_noted_additions(body)
    return replace(function, name=LANE_PREFIX + function.name, body=body, is_inlined=True)


def _with_noted_additions(block: ir.Block) -> ir.Block:
    def noted(node: ir.Expression) -> ir.Expression:
        if isinstance(node, ir.CallKernel) and node.kernel == _ADD:
            return kernel_call(lane_notes.add_to_tally, NONE, _CONTROL, *node.arguments)
        return node

    return tuple(map_blocks(map_expressions(each, noted), _with_noted_additions) for each in block)


def _block(block: ir.Block) -> ir.Block:
    return tuple(each for statement in block for each in _statement(statement))


def _statement(node: ir.Statement) -> Iterator[ir.Statement]:
    match node:
        case ir.NoteLine():
            pass
        case ir.Raise() | ir.Remove() | ir.Spawn() | ir.Send():
            yield _DROP_OUT
        case ir.While() if step := _step_to_next(node):
            yield from _over_planes(node, *step)
        case _:
            yield map_blocks(map_expressions(node, _expression), _block)


def _expression(node: ir.Expression) -> ir.Expression:
    if isinstance(node, ir.Call):
        return replace(node, function=LANE_PREFIX + node.function)
    if isinstance(node, ir.CallKernel) and node.kernel in _ON_PLANES:
        return replace(node, kernel=_ON_PLANES[node.kernel])
    if isinstance(node, ir.CallKernel) and node.kernel == _CLAIM:
        return ir.After(NONE, (*node.arguments, kernel_call(planes.claim, NONE, _CONTROL)), NOTHING)
    return node


def _step_to_next(loop: ir.While) -> tuple[str, ir.Expression, ir.Expression] | None:
    """If the `loop` is one over a square: the variable of its cursor, the index, and the cursor."""
    match [each for each in loop.head if not isinstance(each, ir.NoteLine)]:
        case [ir.Assign(name, ir.CallKernel(kernel=kernel, arguments=(index, cursor, _)))] if kernel == _NEXT:
            return name, index, cursor
    return None


def _over_planes(loop: ir.While, name: str, index: ir.Expression, cursor: ir.Expression) -> Iterator[ir.Statement]:
    """All lanes take the same steps north and east, and the body runs for those that find an agent there."""
    if loop.otherwise or any(isinstance(each, ir.Break) for each in nodes_in(loop.body)):
        yield _DROP_OUT
        return
    east, north = ir.Variable(INT, f"{name}_east"), ir.Variable(INT, f"{name}_north")

    def both_ways(step: ir.Variable, most: ir.Expression, *body: ir.Statement) -> ir.ForRange:
        return ir.ForRange(step.name, (ir.Unary(INT, "-", most), ir.Binary(INT, "+", most, integer(1))), False, body)

    place, found = (index, cursor, east, north), f"{name}_found"

    def on_found(node: ir.Expression) -> ir.Expression:
        return replace(node, name=found) if isinstance(node, ir.Variable) and node.name == name else node

    def renamed(block: ir.Block) -> ir.Block:
        return tuple(map_blocks(map_expressions(each, on_found), renamed) for each in block)

    body = ir.Assign(found, kernel_call(planes.cell, cursor.type, *place)), *_block(renamed(loop.body))
    in_cell = ir.If(kernel_call(planes.holds_agent, BOOL, *place), body)
    in_row = both_ways(east, kernel_call(planes.half_width, INT, cursor, north), in_cell)
    yield both_ways(north, kernel_call(planes.radius_of, INT, cursor), in_row)
