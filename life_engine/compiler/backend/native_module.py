"""A unit as a module of machine code, which also explains its failures in the user's terms."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from life_engine.base import texts
from life_engine.base.errors import CompileError, Place, is_user_code
from life_engine.compiler.backend.expressions import ExpressionWriter
from life_engine.compiler.backend.lane_choice import LaneChoice, LazyLanes
from life_engine.compiler.backend.lane_loops import LaneFunctionWriter, lane_loop_lines
from life_engine.compiler.backend.loops import loop_lines
from life_engine.compiler.backend.statements import FunctionWriter
from life_engine.compiler.ir.nodes import Message, Placeholder, WriteSlot
from life_engine.compiler.ir.types import BOOL, FLOAT
from life_engine.compiler.ir.unit import LANE_PREFIX, MEMBER_SHIFT, EntryLoop, Function, StepLoop, Unit
from life_engine.compiler.ir.walking import nodes_in
from life_engine.kernels import machine, slots
from life_engine.kernels.generated import import_generated
from life_engine.native.values import Unsupported

_HEADER = f"""\
# Generated from a model. `w` is the address of the slots, and an agent is a row of its table.
import math
import numpy as np
from numpy.typing import NDArray
from life_engine.kernels import machine
from life_engine.kernels.jit import apart, fallible, in_lanes, kernel
from life_engine.kernels.machine import checked_add, checked_mul, checked_sub, prefetch
from life_engine.kernels.machine import fixed_float, fixed_int, get_float, get_int, set_float, set_int
from life_engine.kernels.slots import TOO_DEEP, Raised
from life_engine.kernels.vectors import lowest_bit
{"; ".join(f"load_{name} = machine.LOAD['{name}']" for name in machine.LOAD)}
{"; ".join(f"store_{name} = machine.STORE['{name}']" for name in machine.STORE)}
"""


class NativeModule:
    """The generated module of one unit. Of the user's text it holds only names, each with a prefix.

    Attributes:
        source: The module's text, which is also kept in the cache folder.
    """

    def __init__(self, unit: Unit) -> None:
        """Write and import the module of `unit`. Nothing is compiled until a loop is asked for."""
        self._functions = {function.name: function for function in unit.functions}
        # A cycle of functions notes its lines in the slot of one of them.
        self._by_slot = {each.number: each for each in sorted(unit.functions, key=lambda each: bool(each.members))}
        self._messages: list[Message] = []
        self._moves = unit.moves
        nodes = nodes_in(statement for function in unit.functions for statement in function.body)
        writer = ExpressionWriter(unit.tables, {node.slot for node in nodes if isinstance(node, WriteSlot)})
        definitions = [FunctionWriter(function, writer, self._messages).lines() for function in unit.functions]
        definitions += [loop_lines(loop, self._functions, writer) for loop in unit.loops]
        self._unit, self._writer, self._definitions = unit, writer, definitions
        self._lanes = LazyLanes(self._in_lanes, sum(1 for each in unit.lane_functions for _ in nodes_in(each.body)))
        self.source = self._source(definitions)
        self._module = import_generated(self.source)

    def _source(self, definitions: list[list[str]]) -> str:
        head = _HEADER + "\n".join(sorted(self._writer.imports))
        return "\n\n".join([head, *map("\n".join, definitions)]) + "\n"

    def _in_lanes(self) -> Callable[..., Any]:
        """The step in lanes. It is a module of its own, which small runs never need."""
        loop = self._unit.loops[0]
        assert isinstance(loop, StepLoop)
        functions = (LaneFunctionWriter(function, self._writer, loop).lines() for function in self._unit.lane_functions)
        source = self._source([*self._definitions, *functions, lane_loop_lines(loop, self._writer)])
        native: Callable[..., Any] = getattr(import_generated(source), LANE_PREFIX + loop.name).compiled
        return native

    def compile(self, loop: EntryLoop) -> Callable[..., Any]:
        """The machine code of `loop`, from the cache if it is there. Its first argument is the address of the slots.

        Raises:
            CompileError: The code cannot be made native. The front end should have explained that.
        """
        try:
            native: Callable[..., Any] = getattr(self._module, loop.name).compiled
        except Unsupported as error:
            named = (each.place for name, each in self._functions.items() if name in error.__notes__[0])
            place = next((each for each in named if is_user_code(each.file)), "The model")
            advice = "Write it in simpler steps, or run with --interpret, and please report this"
            raise CompileError(f"{place}: this cannot be compiled. {advice}.") from error
        if isinstance(loop, StepLoop) and loop.has_lanes:
            return LaneChoice(native, self._lanes)
        return native

    def explain(self, error: Exception, control: slots.Block) -> tuple[list[Place], Exception | str]:
        """The user's traceback, outermost first, and the cause of a failure.

        Args:
            error: What a loop raised.
            control: The control block of the world in which it ran. The lines that are noted there are cleared.
        """
        lines = control.ints[slots.LINES :]
        outermost_first = (each for each in reversed(self._functions.values()) if self._by_slot[each.number] is each)
        noted = (_noted_place(each, lines.item(each.number)) for each in outermost_first)
        frames = [place for place in noted if place.line and is_user_code(place.file)]
        if move := control.ints.item(slots.FAILED_MOVE):
            frames = [self._moves[move - 1]]
        lines[:] = 0
        return frames, _text(self._messages[error.args[0]], control) if isinstance(error, slots.Raised) else error


def _noted_place(function: Function, noted: int) -> Place:
    place = function.members[noted >> MEMBER_SHIFT] if function.members else function.place
    return Place(place.file, noted % (1 << MEMBER_SHIFT), place.function)


def _text(message: Message, control: slots.Block) -> str:
    value_slots = iter(range(slots.VALUES, slots.VALUES + slots.MAX_VALUES))
    parts = (part if isinstance(part, str) else _value_text(part, control, next(value_slots)) for part in message.parts)
    return f"{message.error}: {''.join(parts)}".removesuffix(": ")


def _value_text(placeholder: Placeholder, control: slots.Block, slot: int) -> str:
    value: Any = (control.floats if placeholder.type is FLOAT else control.ints).item(slot)
    if placeholder.choices:
        return placeholder.choices[int(value)]
    value = texts.text_of(int(value)) if placeholder.is_text else bool(value) if placeholder.type is BOOL else value
    try:
        return format(value, placeholder.specification)
    except ValueError:
        return str(value)
