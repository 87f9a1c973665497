"""Infers what each function can do to the world, so that the engine does no work for what a phase leaves alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.unit import Effects, Function
from life_engine.compiler.ir.walking import nodes_in
from life_engine.compiler.passes.unused import used_functions
from life_engine.kernels import live_sensing, slots

# The set of Effects to which a Uses adds its layer.
_LAYER_SETS = {
    "query": "queries", "claim": "claims", "edit": "edits", "spawn": "spawns", "remove": "removes", "list": "lists",
    "draw": "lists", "find": "finds", "far_link": "far_links", "route": "routes", "count": "counts",
    "test_link": "tested_links",
}  # fmt: skip


def position_of(*layers: str) -> frozenset[tuple[str, str]]:
    """The fields x and y of these `layers`. Another rank finds an agent by the position at which it began the phase."""
    return frozenset((layer, name) for layer in layers for name in ("x", "y"))


class EffectAnalysis:
    """The effects of a unit's functions."""

    def __init__(self, functions: dict[str, Function]) -> None:
        """`functions` holds the functions by name. More may be added to it later."""
        self._functions = functions
        self._own: dict[str, Effects] = {}

    def of(self, function: str) -> Effects:
        """The effects of the `function` of this name, with those of all that it calls."""
        effects = Effects()
        for each in used_functions(self._functions, [function]):
            if each.name not in self._own:
                self._own[each.name] = _own_effects(nodes_in(each.body))
            effects |= self._own[each.name]
        return effects


def _own_effects(nodes: Iterable[ir.Node]) -> Effects:
    found: dict[str, set[Any]] = defaultdict(set)
    flags: dict[str, Any] = defaultdict(bool)
    for node in nodes:
        match node:
            case ir.ReadField() | ir.ReadItem():
                read = {(node.layer, name) for name in (node.fields if isinstance(node, ir.ReadItem) else [node.field])}
                found["reads"] |= read
                found["sees"] |= read if node.shadow else set()
            case ir.WriteField(is_birth=False) | ir.Uses(how="write"):
                found["writes"].add((node.layer, node.field))
            case ir.WriteItem():
                found["writes"].update((node.layer, name) for name in node.fields)
            case ir.WriteSlot():
                flags["writes_slots"] = True
            case ir.Uses(how="refer"):
                found["references"].add((node.layer, node.field, node.target))
                found["sees"] |= position_of(node.target)
            case ir.Uses(how="own_link"):
                found["link_sides"].add((node.layer, node.slot))
            case ir.Uses(how="link"):
                found["linked"].add((node.layer, node.target))
            case ir.Uses(how="call") | ir.Send():
                found["calls"].add((node.layer, node.handler))
            case ir.Uses(how="schedule"):
                found["events"].add(node.event)
            case ir.Uses(how="cancel"):
                flags["cancels"] = True
            case ir.Uses():
                found[_LAYER_SETS[node.how]].add(node.layer)
                flags["draws"] |= node.how == "draw"
                if node.how in ("query", "list", "draw"):
                    found["sees"] |= position_of(node.layer)
            case ir.Spawn():
                found["spawns"].add(node.layer)
            case ir.Remove():
                found["removes"].add(node.layer)
            case ir.CallKernel():
                flags["draws"] |= node.kernel.draws
                flags["allocates"] |= node.kernel.module == live_sensing.__name__
            case ir.BlockAddress(slot=slots.SCRATCH):
                flags["allocates"] = True
    flags.update({name: frozenset(each) for name, each in found.items()})
    return Effects(**flags)
