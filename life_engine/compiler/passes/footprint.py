"""Turns a phase's effects into its footprint: what the engine must prepare before the phase, and settle after it."""

from __future__ import annotations

from collections.abc import Iterable

from life_engine.base.footprint import Footprint, LinkedAgents, Reference
from life_engine.base.schema import ModelSchema
from life_engine.compiler.ir.unit import Effects
from life_engine.compiler.passes.effects import position_of


def footprint_of(schema: ModelSchema, stepping: Effects, handling: Effects) -> Footprint:
    """The footprint of a phase, of events or of a summary.

    Args:
        schema: The model, which gives the order of its layers and fields.
        stepping: The effects of the method that every agent runs.
        handling: In a simultaneous phase, the effects of the remote methods that follow from it.
    """
    layers = {layer.name: layer for layer in schema.agent_layers}

    def in_order(names: Iterable[str]) -> tuple[str, ...]:
        wanted = set(names)
        return tuple(name for name in layers if name in wanted)

    both = stepping | handling
    moved = in_order(layer for layer, field in both.writes if field in ("x", "y"))
    # Remote methods run after every step has ended, so no step can see what one of them writes.
    contested = (stepping.writes & both.sees) | (handling.writes & handling.sees)
    contested |= position_of(*(name for name in moved if layers[name].exclusive))  # such a move can be undone
    holders = ["", *(layer.name for layer in schema.tabled_layers)]
    references = sorted(both.references, key=lambda each: (holders.index(each[0]), each[1]))
    return Footprint(
        queried=in_order(both.queries),
        frozen=tuple(
            (name, tuple(field for field in layers[name].fields if (name, field) in contested))
            for name in in_order(layer for layer, _ in contested)
        ),
        called=in_order(layer for layer, _ in both.calls),
        changed=in_order({layer for layer, _ in both.writes} | both.spawns | both.removes | both.claims),
        moved=moved,
        born=in_order(both.spawns),
        written=both.writes | position_of(*both.claims),
        references=tuple(Reference(*each) for each in references if each[2] in layers),  # every rank has all edges
        edited=tuple(name for name in schema.layers if name in both.edits),
        listed=in_order(both.lists),
        found_by_id=in_order(both.finds),
        events=both.events,
        whole_links=tuple(sorted(both.far_links | both.tested_links)),
        routed=tuple(sorted(both.routes)),
        counted=tuple(sorted(both.counts)),
        linked=tuple(LinkedAgents(links, layer, links in both.far_links) for links, layer in sorted(both.linked)),
    )
