"""Infers what each function can do to the world, so that the engine does no work for what a phase leaves alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.unit import Effects, Function
from life_engine.compiler.ir.walking import nodes_in


def position_of(*layers: str) -> frozenset[tuple[str, str]]:
    """The fields x and y of these `layers`. Another rank finds an agent by the position at which it began the phase."""
    return frozenset((layer, name) for layer in layers for name in ("x", "y"))


class EffectAnalysis:
    """The effects of a unit's functions. Each is worked out once, when it is first asked for."""

    def __init__(self, functions: dict[str, Function]) -> None:
        """`functions` holds the functions by name. More may be added to it later."""
        self._functions = functions
        self._known: dict[str, Effects] = {}

    def of(self, function: str) -> Effects:
        """The effects of the `function` of this name, with those of all that it calls."""
        if function not in self._known:
            self._known[function] = self._infer(nodes_in(self._functions[function].body))
        return self._known[function]

    def _infer(self, nodes: Iterable[ir.Node]) -> Effects:
        found: dict[str, set[Any]] = defaultdict(set)
        callees, draws = set(), False
        for node in nodes:
            match node:
                case ir.ReadField(shadow=True):
                    found["sees"].add((node.layer, node.field))
                case ir.ReadItem(shadow=True):
                    found["sees"].update((node.layer, name) for name in node.fields)
                case ir.FollowReference():
                    found["references"].add((node.reference.layer, node.reference.field, node.target))
                    found["sees"] |= position_of(node.target)
                case ir.WriteField():
                    found["writes"].add((node.layer, node.field))
                case ir.WriteItem():
                    found["writes"].update((node.layer, name) for name in node.fields)
                case ir.Uses(how="query"):
                    found["queries"].add(node.layer)
                    found["sees"] |= position_of(node.layer)
                case ir.Uses(how="claim"):
                    found["claims"].add(node.layer)
                case ir.Uses(how="edit"):
                    found["edits"].add(node.layer)
                case ir.Uses(how="call") | ir.Send():
                    found["calls"].add((node.layer, node.handler))
                case ir.Spawn():
                    found["spawns"].add(node.layer)
                case ir.Remove():
                    found["removes"].add(node.layer)
                case ir.CallKernel():
                    draws |= node.kernel.draws
                case ir.Call():
                    callees.add(node.function)
        effects = Effects(**{name: frozenset(each) for name, each in found.items()}, draws=draws)
        for callee in callees:
            effects |= self.of(callee)
        return effects
