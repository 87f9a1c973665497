"""A translated expression together with its front-end type, and the values that stand for Python's own objects."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from life_engine.base.fields import NO_AGENT, value_type
from life_engine.compiler.frontend.types import (
    NUMBERS,
    EnumType,
    FoundType,
    MethodType,
    Static,
    TupleType,
    Type,
    Unsupported,
    describe,
    has_value,
    lowered,
)
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING, integer
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, is_same_in_memory
from life_engine.kernels.slots import Block
from life_engine.modelling.layers.agents import AgentLayer


@dataclass(frozen=True)
class Value:
    """An expression of the intermediate form, and the type that it has in the user's code."""

    node: ir.Expression
    type: Type

    @property
    def literal(self) -> float | None:
        """The number, if this is a constant one."""
        return self.node.value if isinstance(self.node, ir.Constant) and self.type in NUMBERS else None

    @property
    def is_simple(self) -> bool:
        """Whether it is a constant or a variable, and so can be evaluated any number of times."""
        node = self.node
        while isinstance(node, ir.Convert) and is_same_in_memory(node.value.type, node.type):
            node = node.value
        return isinstance(node, ir.Constant | ir.Variable)

    @property
    def thing(self) -> Any:
        """The object that a static value stands for, or else None."""
        return self.type.thing if isinstance(self.type, Static) else None

    @property
    def method(self) -> Method | None:
        """The method that this value stands for, whether it was just looked up or passed as an argument."""
        if isinstance(self.type, MethodType):
            return Method(self.type.function, self.as_type(self.type.owner))
        return self.thing if isinstance(self.thing, Method) else None

    def as_type(self, type: Type) -> Value:
        """The same bits as a value of `type`, such as a row as the agent in it."""
        wanted = lowered(type)
        return Value(self.node if self.node.type == wanted else ir.Convert(wanted, self.node), type)

    def item(self, position: int) -> Value:
        """The item at `position` of this tuple."""
        assert isinstance(self.type, TupleType)
        type = self.type.items[position]
        return Value(ir.TupleItem(lowered(type), self.node, integer(position)), type)


@dataclass(frozen=True)
class Method:
    """A function with the object that it was found on."""

    function: Any
    owner: Value


def variable(name: str, type: Type, line: int = 0) -> Value:
    """The variable `name` of the intermediate form, which holds a `type` and is read at a `line` of the user's code."""
    return Value(ir.Variable(lowered(type), name, line=line), type)


def make_tuple(items: list[Value], names: tuple[str, ...] = ()) -> Value:
    """A tuple of `items`, with the `names` of a named tuple."""
    if not items or not all(has_value(item.type) for item in items):
        raise Unsupported("a tuple holds one or more numbers, enum members or agents")
    type = TupleType(tuple(item.type for item in items), names)
    return Value(ir.MakeTuple(lowered(type), tuple(item.node for item in items)), type)


def after(first: list[Value], value: Value) -> Value:
    """`value`, once all of `first` have been evaluated.

    Whatever is known without an operand's value needs this too, since the operand may draw a number or set a field.
    """
    needed = tuple(each.node for each in first if not each.is_simple)
    return Value(ir.After(value.node.type, needed, value.node), value.type) if needed else value


def constant(thing: Any) -> Value:
    """The Python object `thing` as translated code sees it."""
    if thing is None or thing is NO_AGENT:
        return Value(NOTHING, NONE)
    if isinstance(thing, Block):
        return Value(ir.BlockAddress(INT, thing.offset), INT)
    if isinstance(thing, enum.Enum) and (field := value_type(type(thing))):
        return Value(integer(int(field.encode(thing))), EnumType(field))
    if isinstance(thing, bool | np.bool_):
        return Value(ir.Constant(BOOL, bool(thing)), BOOL)
    if isinstance(thing, int | np.integer):
        if not -(2**63) <= thing < 2**63:
            raise Unsupported(f"{thing} does not fit 64 bits. Write it as a float")
        return Value(integer(int(thing)), INT)
    if isinstance(thing, float | np.floating):
        return Value(ir.Constant(FLOAT, float(thing)), FLOAT)
    if isinstance(thing, tuple | list):
        return make_tuple([constant(item) for item in thing], getattr(thing, "_fields", ()))
    if isinstance(thing, str | bytes):
        raise Unsupported("agents cannot use strings. Use an Enum for a category")
    if isinstance(thing, dict | set | frozenset | np.ndarray):
        raise Unsupported(f"agents cannot use a {type(thing).__name__}. Use a tuple of numbers, fields or a layer")
    return Value(NOTHING, Static(thing))


def describe_misplaced(value: Value) -> str:
    """In words, a `value` that stands where it does not belong, with the remedy if its type alone tells one."""
    if isinstance(value.type, FoundType):
        return f"{describe(value.type)}. Loop over it, or ask for its count(), any(), random() or best()"
    if isinstance(value.thing, AgentLayer):
        return "a whole layer. Ask one of its sensors, such as near(self, radius)"
    if value.method:
        return f"a method. Call it, as in {value.method.function.__name__}(...)"
    return describe(value.type)
