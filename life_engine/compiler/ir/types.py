"""The types that a value has at run time."""

from __future__ import annotations

import enum
from dataclasses import dataclass


class Scalar(enum.Enum):
    """A single value. A member of an enum is the int of its position."""

    BOOL = "bool"
    INT = "int"
    FLOAT = "float"
    NONE = "None"


BOOL, INT, FLOAT, NONE = Scalar


@dataclass(frozen=True)
class AgentType:
    """An agent or edge, held as its row in its layer's table.

    Attributes:
        layer: The name of that layer.
        class_name: The name of the agent's class, for messages.
        real: True for the agent whose code is running, and in a turn for every agent. Any other is a shadow.
        optional: Whether it may be None, which is row -1.
    """

    layer: str
    class_name: str
    real: bool = False
    optional: bool = False
    is_link: bool = False  # then it is the address of a link's record, and not a row


@dataclass(frozen=True)
class TupleType:
    """A fixed number of values, each with its own type."""

    items: tuple[Type, ...]


Type = Scalar | AgentType | TupleType


def is_same_in_memory(one: Type, other: Type) -> bool:
    """Whether `one` can be used as `other` with no instruction, as an agent can as the int of its row."""
    if isinstance(one, TupleType) and isinstance(other, TupleType):
        return len(one.items) == len(other.items) and all(map(is_same_in_memory, one.items, other.items))
    return (INT if isinstance(one, AgentType) else one) == (INT if isinstance(other, AgentType) else other)
