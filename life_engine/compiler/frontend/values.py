"""A translated expression together with its front-end type, and the values that stand for Python's own objects."""

from __future__ import annotations

import enum
import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from life_engine.base import texts
from life_engine.base.fields import NO_AGENT, value_type
from life_engine.compiler.frontend.types import (
    NUMBERS,
    TEXT,
    EnumType,
    FoundType,
    LambdaType,
    MethodType,
    Static,
    TupleType,
    Type,
    Unsupported,
    describe,
    has_value,
    lowered,
    no_longer_new,
)
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING, integer
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, is_same_in_memory
from life_engine.kernels.slots import Block
from life_engine.modelling.agent import Agent
from life_engine.modelling.layers.agents import AgentLayer

OTHER_CONTAINERS = "Use a list, a tuple or a NumPy table, or declare the layer with `agents(compiled=False)`"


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


class Arguments(NamedTuple):
    """The arguments of a call as they are written. A method's object is the first."""

    positional: list[Value]
    keywords: dict[str, Value]


@dataclass(frozen=True)
class Method:
    """A function with the object that it was found on."""

    function: Any
    owner: Value


def variable(name: str, type: Type, line: int = 0) -> Value:
    """The variable `name` of the intermediate form, which holds a `type` and is read at a `line` of the user's code."""
    return Value(ir.Variable(lowered(type), name, line=line), type)


def uses(how: ir.Use, layer: str, **details: Any) -> Value:
    """A value that only declares `how` the code near it uses a `layer`, with the `details` that `ir.Uses` has."""
    return Value(ir.Uses(NONE, how, layer, **details), NONE)


def make_tuple(items: list[Value], names: tuple[str, ...] = ()) -> Value:
    """A tuple of `items`, with the `names` of a named tuple."""
    if not items or not all(has_value(item.type) for item in items):
        raise Unsupported("a tuple holds one or more numbers, texts, enum members, agents or lists")
    type = TupleType(tuple(no_longer_new(item.type) for item in items), names)
    return Value(ir.MakeTuple(lowered(type), tuple(item.node for item in items)), type)


def hold_variables(variables: dict[str, Value]) -> Value:
    """The `variables` that a lambda or a comprehension takes from around it, as one tuple."""
    return make_tuple([constant(0), *(each for each in variables.values() if has_value(each.type))])


def as_lambda(function: Any, variables: dict[str, Value]) -> Value:
    """A `function` as a value that can be passed and called, with the `variables` that it takes from around it."""
    held = hold_variables(variables)
    assert isinstance(held.type, TupleType)
    return held.as_type(LambdaType(held.type, function, tuple((name, each.type) for name, each in variables.items())))


def held_variables(held: Value, types: tuple[tuple[str, Type], ...]) -> dict[str, Value]:
    """The variables with these names and `types`, out of the tuple `held` that `hold_variables` made."""
    positions = itertools.count(1)
    return {name: held.item(next(positions)) if has_value(type) else Value(NOTHING, type) for name, type in types}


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
    if isinstance(thing, str):
        return Value(integer(texts.code_of(thing)), TEXT)
    if isinstance(thing, np.ndarray):
        raise Unsupported("a table must have a name of its own. Join several into one, with np.stack")
    if isinstance(thing, dict | set | frozenset | bytes):
        raise Unsupported(f"compiled agents cannot use a {type(thing).__name__}. {OTHER_CONTAINERS}")
    if isinstance(thing, Agent):
        raise Unsupported("a summary cannot take an agent from around it. Keep its id or its fields in variables")
    return Value(NOTHING, Static(thing))


def describe_misplaced(value: Value) -> str:
    """In words, a `value` that stands where it does not belong, with the remedy if its type alone tells one."""
    if isinstance(value.type, FoundType):
        return f"{describe(value.type)}. Loop over it, make a list() of it, or ask for its count(), any() or random()"
    if isinstance(value.thing, AgentLayer):
        return "a whole layer. Ask one of its sensors, such as near(self, radius), or for a random() agent"
    if value.method:
        return f"a method. Call it, as in {value.method.function.__name__}(...)"
    return describe(value.type)
