"""What a phase or a summary can touch. The compiler works it out, and the engine does no work for the rest."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """The `field` of the layer `holder`, which names an agent of the layer `target`."""

    holder: str
    field: str
    target: str


@dataclass(frozen=True)
class Footprint:
    """The layers and fields that some code reads or changes.

    Layers are given by name, in the order in which the model declares them.

    Attributes:
        queried: The layers whose agents are looked for. They need shadows and an index.
        frozen: For a layer, the fields that are both changed and seen by others. They are copied before the phase.
        called: The layers whose agents get remote calls.
        changed: The layers that change in any way, births and deaths included.
        moved: The layers whose agents may move.
        born: The layers that may gain agents.
        written: The fields that may be set, as (layer, field).
        references: The references that are followed.
        edited: The layers of data to which changes are posted.
    """

    queried: tuple[str, ...] = ()
    frozen: tuple[tuple[str, tuple[str, ...]], ...] = ()
    called: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    born: tuple[str, ...] = ()
    written: frozenset[tuple[str, str]] = frozenset()
    references: tuple[Reference, ...] = ()
    edited: tuple[str, ...] = ()
