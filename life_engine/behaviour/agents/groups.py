"""The values that a meta-scenario computes with, and how they are passed to and from compiled code."""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

from life_engine.behaviour.language.vocabulary import ValueType

EVERY_ID = 2**62


class Group(NamedTuple):
    """An agent, a crowd or a layer: the agents of `layer` with ids from `first` up to, but not including, `stop`.

    Agents that are created together have consecutive ids.
    """

    layer: str
    first: int
    stop: int

    @classmethod
    def of(cls, layer: str, id: int) -> Group:
        """The group of the one agent of `layer` with this `id`."""
        return cls(layer, id, id + 1)

    @property
    def single(self) -> bool:
        """Whether it covers exactly one id."""
        return self.stop == self.first + 1

    def overlaps(self, other: Group) -> bool:
        """Whether it shares an id with `other`, in the same layer."""
        return self.layer == other.layer and self.first < other.stop and other.first < self.stop


def encoded(value: Any, type: ValueType) -> int:
    """A `value` of this `type` as a 64-bit word. An enum's member is given by its name, and "no agent" as None."""
    if type.kind == "float":
        return int(struct.unpack("q", struct.pack("d", value))[0])
    if type.kind == "agent":
        return -1 if value is None else int(value.first)
    return type.choices.index(value) if type.kind == "enum" else int(value)


def decoded(word: int, type: ValueType) -> Any:
    """The value of this `type` that `word` holds. It is the inverse of `encoded`."""
    if type.kind == "float":
        return struct.unpack("d", struct.pack("q", word))[0]
    if type.kind == "agent":
        return None if word < 0 else Group.of(type.name, word)
    return type.choices[word] if type.kind == "enum" else bool(word) if type.kind == "bool" else word
