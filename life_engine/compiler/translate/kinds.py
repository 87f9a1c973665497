"""The types of translated code, and the conversions between them."""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from life_engine.compiler.slots import Block
from life_engine.fields import NOBODY, FieldType, field_type
from life_engine.layers.agents import AgentLayer
from life_engine.storage.table import Table


class Refused(Exception):
    """Code that cannot be compiled. The message gives the remedy; the translator adds the line."""

    line = 0


class Plain(enum.Enum):
    BOOL = "bool"
    INT = "int"
    FLOAT = "float"
    NONE = "None"


BOOL, INT, FLOAT, NONE = Plain
NUMBERS = (BOOL, INT, FLOAT)  # each widens to the next


@dataclass(frozen=True)
class Category:
    """A member of an enum, held as its position."""

    type: FieldType


@dataclass(frozen=True)
class AgentKind:
    """An agent, held as its row, or -1 for None. Only `self` is real."""

    table: Table
    real: bool = False
    optional: bool = False


@dataclass(frozen=True)
class TupleKind:
    items: tuple[Kind, ...]
    names: tuple[str, ...] = ()


class Known:
    """An object that the translator has in hand, and that takes no room at run time: a layer, module or function."""

    def __init__(self, thing: Any) -> None:
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Known) and other.thing is self.thing

    def __hash__(self) -> int:
        return id(self.thing)


@dataclass(frozen=True)
class ArrayKind:
    """An agent's array field, held as the agent's row."""

    agent: AgentKind
    name: str


@dataclass(frozen=True)
class FoundKind:
    """What a sensor finds, held as its cursor. Two methods of its owner advance the cursor and read its item."""

    held: TupleKind
    owner: Known
    advance: Any
    item: Any


@dataclass(frozen=True)
class Closure:
    """A lambda, held as a tuple of 0 and the variables that it takes from around it."""

    held: TupleKind
    function: Any
    variables: tuple[tuple[str, Kind], ...]


Kind = Plain | Category | AgentKind | TupleKind | Known | ArrayKind | FoundKind | Closure


@dataclass(frozen=True)
class Value:
    """An expression of the generated code, safe to use as an operand without more brackets."""

    code: str
    kind: Kind
    literal: float | None = None


@dataclass(frozen=True)
class Method:
    """A function with the object it was found on."""

    function: Any
    owner: Value


def describe(kind: Kind) -> str:
    match kind:
        case Plain():
            return {BOOL: "a bool", INT: "an int", FLOAT: "a float", NONE: "None"}[kind]
        case Category():
            return f"a member of {kind.type}"
        case AgentKind():
            name = kind.table.layer.agent.__name__
            return f"the {name} itself" if kind.real else f"a shadow of {name}"
        case TupleKind():
            return f"a tuple of {len(kind.items)}"
        case ArrayKind():
            return f'the array "{kind.name}"'
        case FoundKind():
            return "what a sensor found"
        case Closure():
            return "a lambda"
    return f'"{kind.thing.__name__}"' if hasattr(kind.thing, "__name__") else f"a {type(kind.thing).__name__}"


def misfit(kind: Kind) -> str:
    """As `describe`, for what stands in the wrong place, with the remedy where the kind alone tells it."""
    thing = kind.thing if isinstance(kind, Known) else None
    if isinstance(kind, FoundKind):
        return f"{describe(kind)}. Loop over it, or ask for its count(), any(), random() or best()"
    if isinstance(thing, AgentLayer):
        return "a whole layer. Ask one of its sensors, such as near(self, radius)"
    if isinstance(thing, Method):
        return f"a method. Call it, as in {thing.function.__name__}(...)"
    return describe(kind)


def annotation(kind: Kind) -> str:
    kind = getattr(kind, "held", kind)
    if isinstance(kind, TupleKind):
        return f"tuple[{', '.join(map(annotation, kind.items))}]"
    return kind.value if isinstance(kind, Plain) else "None" if isinstance(kind, Known) else "int"


def takes_room(kind: Kind) -> bool:
    return not isinstance(kind, Known) and kind is not NONE


def kind_of_field(stored: FieldType) -> Kind:
    return Category(stored) if stored.kind == "enum" else Plain(stored.kind)


def pack(items: list[Value], names: tuple[str, ...] = ()) -> Value:
    if not items or any(isinstance(item.kind, Known) or item.kind is NONE for item in items):
        raise Refused("a tuple holds one or more numbers, enum members or agents")
    return Value(f"({', '.join(item.code for item in items)},)", TupleKind(tuple(item.kind for item in items), names))


def constant(thing: Any) -> Value:
    """A Python object as the translated code sees it."""
    if thing is None or thing is NOBODY:
        return Value("None", NONE)
    if isinstance(thing, Block):
        return Value(f"(w + {8 * thing.offset})" if thing.offset else "w", INT)
    if isinstance(thing, enum.Enum) and (stored := field_type(type(thing))):
        return Value(str(stored.encode(thing)), Category(stored))
    if isinstance(thing, bool | np.bool_):
        return Value(str(bool(thing)), BOOL, bool(thing))
    if isinstance(thing, int | np.integer):
        if not -(2**63) <= thing < 2**63:
            raise Refused(f"{thing} does not fit 64 bits. Write it as a float")
        return Value(f"({int(thing)})" if thing < 0 else str(int(thing)), INT, int(thing))
    if isinstance(thing, float | np.floating):
        text = (
            repr(float(thing))
            if math.isfinite(thing)
            else repr(float(thing)).replace("inf", "math.inf").replace("nan", "math.nan")
        )
        return Value(f"({text})" if text.startswith("-") else text, FLOAT, float(thing))
    if isinstance(thing, tuple | list):
        return pack([constant(item) for item in thing], getattr(thing, "_fields", ()))
    if isinstance(thing, str | bytes):
        raise Refused("agents cannot use strings. Use an Enum for a category")
    if isinstance(thing, dict | set | frozenset | np.ndarray):
        raise Refused(f"agents cannot use a {type(thing).__name__}. Use a tuple of numbers, fields or a layer")
    return Value("None", Known(thing))


def join(a: Kind, b: Kind) -> Kind | None:
    """The narrowest kind that holds both, if there is one."""
    if a == b:
        return a
    if a in NUMBERS and b in NUMBERS:
        return FLOAT if FLOAT in (a, b) else INT
    for one, other in ((a, b), (b, a)):
        if isinstance(one, AgentKind) and other in (NONE, AgentKind(one.table, one.real)):
            return AgentKind(one.table, one.real, optional=True)
    if isinstance(a, TupleKind) and isinstance(b, TupleKind) and len(a.items) == len(b.items):
        items = [item for pair in zip(a.items, b.items, strict=True) if (item := join(*pair)) is not None]
        return TupleKind(tuple(items), a.names if a.names == b.names else ()) if len(items) == len(a.items) else None
    return None


def common_kind(kinds: list[Kind], what: str) -> Kind:
    joined = kinds[0]
    for kind in kinds[1:]:
        wider = join(joined, kind)
        if wider is None:
            remedy = "Use math.nan or a flag for a missing number" if NONE in (joined, kind) else "Keep to one type"
            if NONE in (joined, kind) and (isinstance(joined, TupleKind) or isinstance(kind, TupleKind)):
                remedy = "Give a tuple for the case that there is none, as in default=(self.x, self.y)"
            raise Refused(f"{what} is {describe(joined)} in one place and {describe(kind)} in another. {remedy}")
        joined = wider
    return joined


def zero(kind: Kind) -> str:
    """The code of some value of a kind."""
    kind = getattr(kind, "held", kind)
    if isinstance(kind, TupleKind):
        return f"({', '.join(map(zero, kind.items))},)"
    return {"bool": "False", "int": "0", "float": "0.0", "None": "None"}[annotation(kind)]
