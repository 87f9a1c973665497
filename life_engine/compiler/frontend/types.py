"""The types that the front end gives to Python's expressions. They say more than those of the intermediate form."""

from __future__ import annotations

import ast
from dataclasses import dataclass, replace
from typing import Any, Literal

from life_engine.base.fields import FieldType
from life_engine.compiler.ir import types as ir
from life_engine.compiler.ir.types import BOOL, FLOAT, INT, NONE, AgentType, Scalar

NUMBERS = (BOOL, INT, FLOAT)  # each widens to the next


class Unsupported(Exception):
    """Code that cannot be compiled. The message gives the remedy, and the front end adds the line."""

    line = 0


@dataclass(frozen=True)
class EnumType:
    """A member of an enum, held as its position."""

    field: FieldType


class NeedsPython(Exception):
    """Compiled code calls a method that cannot be compiled, of a layer that is declared with `compiled=False`."""


@dataclass(frozen=True)
class TextType:
    """A text, held as its code."""


TEXT = TextType()


@dataclass(frozen=True)
class ListType:
    """A list, held as the address of its header.

    Attributes:
        item: The type of its items, or None while nothing has been put into it.
        by_id: Whether it holds agents by their ids, as a field does. Any other list of agents holds their rows.
        fields: The fields that it may be, as (layer, field). The layer is "" for one of a model or a basic layer.
        is_declared: Whether a field's declaration gives the type of its items, which then cannot widen.
        refusal: Why it may not be changed, or "" if it may.
        is_new: Whether it has just been made, so that a copy with wider items can take its place unnoticed.
    """

    item: Type | None
    by_id: bool = False
    fields: frozenset[tuple[str, str]] = frozenset()
    is_declared: bool = False
    refusal: str = ""
    is_new: bool = False


@dataclass(frozen=True)
class TableType:
    """A NumPy array or a part of one, held as its address and its shape.

    With 0 `dimensions`, these are known only while it runs, and it is held as the address of its description.
    """

    item: Scalar
    dimensions: int


@dataclass(frozen=True)
class LoopType:
    """What range, enumerate or zip give, held as a tuple of their arguments."""

    kind: Literal["range", "enumerate", "zip"]
    held: TupleType


@dataclass(frozen=True)
class GeneratorType:
    """A comprehension in the Python `function`, held as a tuple of 0 and the variables that it takes from around it."""

    held: TupleType
    node: ast.ListComp | ast.GeneratorExp
    function: Any
    variables: tuple[tuple[str, Type], ...]


@dataclass(frozen=True)
class TupleType:
    """A tuple. `names` are those of a named tuple's items."""

    items: tuple[Type, ...]
    names: tuple[str, ...] = ()


class Static:
    """An object that is known while translating, and so needs no value at run time: a layer, module or function."""

    def __init__(self, thing: Any) -> None:
        """Stand for `thing`, which is compared by identity."""
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Static) and other.thing is self.thing

    def __hash__(self) -> int:
        return id(self.thing)


@dataclass(frozen=True)
class ArrayType:
    """An agent's array field, held as the agent's row."""

    agent: AgentType
    name: str


@dataclass(frozen=True)
class FoundType:
    """What a sensor finds, held as its cursor. The others are the methods of its owner that `Found` takes."""

    held: TupleType
    owner: Static
    advance: Any
    item: Any
    guess: Any
    size: Any


@dataclass(frozen=True)
class LambdaType:
    """A lambda, held as a tuple of 0 and the variables that it takes from around it."""

    held: TupleType
    function: Any
    variables: tuple[tuple[str, Type], ...]


@dataclass(frozen=True)
class MethodType:
    """A method that is passed as an argument, held as the object that it was found on."""

    owner: Type
    function: Any


Type = (
    Scalar | EnumType | TextType | AgentType | TupleType | ListType | TableType | ArrayType | FoundType | LoopType
    | GeneratorType | LambdaType | MethodType | Static
)  # fmt: skip

UNKNOWN = Static(Unsupported)  # the result of a recursive call, until its function has been read once


def lowered(type: Type) -> ir.Type:
    """What a value of `type` is at run time."""
    match type:
        case Scalar() | AgentType():
            return type
        case EnumType() | TextType() | ListType() | TableType(dimensions=0):
            return INT
        case TableType():
            return ir.TupleType((INT,) * (1 + type.dimensions))
        case TupleType():
            return ir.TupleType(tuple(map(lowered, type.items)))
        case ArrayType():
            return type.agent
        case FoundType() | LambdaType() | LoopType() | GeneratorType():
            return lowered(type.held)
        case MethodType():
            return lowered(type.owner)
    return NONE


def has_value(type: Type) -> bool:
    """Whether there is anything to pass or store for a value of `type`."""
    return not isinstance(type, Static) and type is not NONE


def type_of_field(field: FieldType) -> Type:
    """The type of a value that is read from `field`, which holds one value that is not a reference."""
    return EnumType(field) if field.kind == "enum" else TEXT if field.kind == "text" else Scalar(field.kind)


def no_longer_new(type: Type) -> Type:
    """`type`, for a value that something now holds."""
    return replace(type, is_new=False) if isinstance(type, ListType) else type


def describe(type: Type) -> str:
    """`type` in words, for a message."""
    match type:
        case Scalar():
            return {BOOL: "a bool", INT: "an int", FLOAT: "a float", NONE: "None"}[type]
        case EnumType():
            return f"a member of {type.field}"
        case AgentType(is_link=True):
            return f'a link of "{type.layer}"{" or None" * type.optional}'
        case AgentType():
            return f"{'an agent of' if type.real else 'a shadow of'} {type.class_name}{' or None' * type.optional}"
        case TextType():
            return "text"
        case ListType():
            kind = "a list field" if type.is_declared else "a list"
            return f"{kind} of {_plural(type.item)}" if type.item else "an empty list"
        case TableType():
            return "a table"
        case LoopType():
            return f"what {type.kind}() gives"
        case GeneratorType():
            return "a comprehension"
        case TupleType():
            return f"a tuple of {len(type.items)}"
        case ArrayType():
            return f'the array "{type.name}"'
        case FoundType():
            return "what a sensor found"
        case LambdaType():
            return "a lambda"
        case MethodType():
            return "a method"
    thing = type.thing
    return f'"{thing.__name__}"' if hasattr(thing, "__name__") else f"a {thing.__class__.__name__}"


def _plural(type: Type) -> str:
    first, *rest = describe(type).removeprefix("an ").removeprefix("a ").split(" ", 1)
    return " ".join([f"{first}s", *rest])


def join(one: Type, other: Type) -> Type | None:
    """The narrowest type that holds both `one` and `other`, if there is one."""
    if one == other or other == UNKNOWN:
        return one
    if one == UNKNOWN:
        return other
    if isinstance(one, ListType) and isinstance(other, ListType):
        return _join_lists(one, other)
    if one in NUMBERS and other in NUMBERS:
        return FLOAT if FLOAT in (one, other) else INT
    for agent, second in ((one, other), (other, one)):
        if isinstance(agent, AgentType) and second in (NONE, replace(agent, optional=False)):
            return replace(agent, optional=True)
    if isinstance(one, TupleType) and isinstance(other, TupleType) and len(one.items) == len(other.items):
        items = [item for pair in zip(one.items, other.items, strict=True) if (item := join(*pair)) is not None]
        if len(items) == len(one.items):
            return TupleType(tuple(items), one.names if one.names == other.names else ())
    return None


def _join_lists(one: ListType, other: ListType) -> ListType | None:
    if one.item is None or other.item is None:
        item = one.item or other.item
    elif one.by_id != other.by_id or (item := join(one.item, other.item)) is None:
        return None
    refusal, is_new = max(one.refusal, other.refusal), one.is_new and other.is_new
    return ListType(
        item, one.by_id or other.by_id, one.fields | other.fields, one.is_declared or other.is_declared, refusal, is_new
    )


def common_type(types: list[Type], what: str) -> Type:
    """The narrowest type that holds all `types`. If there is none, the message begins with `what`."""
    joined = types[0]
    for type in types[1:]:
        wider = join(joined, type)
        if wider is None:
            remedy = "Use math.nan or a flag for a missing number" if NONE in (joined, type) else "Keep to one type"
            if NONE in (joined, type) and (isinstance(joined, TupleType) or isinstance(type, TupleType)):
                remedy = "Give a tuple for the case that there is none, as in default=(self.x, self.y)"
            if isinstance(joined, AgentType) and isinstance(type, AgentType) and joined.layer != type.layer:
                remedy = (
                    f"Give the {'links' if type.is_link else 'agents'} of each layer a variable or a list of their own"
                )
            if isinstance(joined, ListType) and isinstance(type, ListType) and joined.by_id != type.by_id:
                remedy = "Take a copy of the field, with list(...)"
            raise Unsupported(f"{what} is {describe(joined)} in one place and {describe(type)} in another. {remedy}")
        joined = wider
    return joined
