"""A SimConfig's inputs, made once and kept between evaluations."""

from __future__ import annotations

from dataclasses import replace

from deimos.compilation import Compilation
from exploration.residents.messages import Task
from life_engine.base.expressions.tree import Node
from life_engine.base.inputs import AgentSource, Inputs, Links, Rows
from shuttle.interface import ModelInterface
from shuttle.language.distributions import DISTRIBUTIONS
from shuttle.language.syntax import parse
from shuttle.mapping import map_inputs
from shuttle.simconfig import LayerMapping, Mapping
from shuttle.values import parameter_value

_DRAWS = {function.signature.partition("(")[0] for function in DISTRIBUTIONS}
_KEPT_BYTES, _KEPT_SEEDS = 256 << 20, 64


def _draws(node: Node) -> bool:
    return (node.kind == "call" and node.word.lower() in _DRAWS) or any(map(_draws, node.parts))


def _depends_on_seed(layer: LayerMapping, is_agents: bool, compilation: Compilation) -> bool:
    texts = (layer.where, layer.value, layer.repeat, layer.key, layer.tail, layer.head, *layer.fields.values())
    if any(_draws(parse(text)) for text in (*texts, layer.group_by, layer.head_group_by) if text is not None):
        return True
    if layer.generator is not None:  # households and the nearest draw nothing beyond what their agents do
        return layer.generator not in ("households", "nearest")
    if not is_agents:
        return False
    if layer.source is None:
        return bool(layer.count)
    is_placed = "x" in compilation.table(layer.source).places.column_names
    return not is_placed or layer.spread is not None or layer.repeat is not None


class _CachedAgents:
    """An AgentSource that remembers the blocks which this rank has asked for."""

    def __init__(self, source: AgentSource) -> None:
        self._source, self.count = source, source.count
        self.blocks: dict[tuple[int, int], Rows] = {}

    def block(self, start: int, stop: int) -> Rows:
        if (start, stop) not in self.blocks:
            self.blocks[start, stop] = self._source.block(start, stop)
        return self.blocks[start, stop]


def _bytes(inputs: Inputs) -> int:
    kept = (source for source in inputs.agents.values() if isinstance(source, _CachedAgents))
    arrays = [values for source in kept for rows in source.blocks.values() for values in rows.values()]
    arrays += [getattr(data, "values", data) for data in inputs.data.values()]
    for links in (data for data in inputs.data.values() if isinstance(data, Links)):
        arrays += [links.tails, links.heads, *links.columns.values()]
    return sum(getattr(values, "nbytes", 0) for values in arrays)


class InputCache:
    """Caches a SimConfig's inputs.

    One set serves all seeds, unless the mapping draws random numbers. Then each of the first few seeds has its own.
    """

    def __init__(self, interface: ModelInterface, mapping: Mapping, compilation: Compilation) -> None:
        """Apply `mapping` to `compilation` for the model with this `interface`. Raise `UserError` if it is wrong."""
        self._interface, self._mapping, self._compilation = interface, mapping, compilation
        self._fields = {field.name: field for field in interface.parameters}
        self._kept = {mapping.seed: self._made(mapping.seed)}
        agents = {layer.name for layer in interface.layers if layer.kind == "agents"}
        self._by_seed = any(
            _depends_on_seed(each, name in agents, compilation) for name, each in mapping.layers.items()
        )

    def _made(self, seed: int) -> Inputs:
        inputs = map_inputs(self._interface, self._mapping.model_copy(update={"seed": seed}), self._compilation)
        return replace(inputs, agents={name: _CachedAgents(source) for name, source in inputs.agents.items()})

    def of(self, task: Task) -> Inputs:
        """Return the inputs with the seed and the parameters of `task`."""
        seed = task.seed if self._by_seed else self._mapping.seed
        if (inputs := self._kept.get(seed)) is None:
            inputs = self._made(seed)
            if len(self._kept) < _KEPT_SEEDS and sum(map(_bytes, self._kept.values())) < _KEPT_BYTES:
                self._kept[seed] = inputs
        parameters = self._mapping.with_values(task.parameters).parameters  # without the orders
        given = {name: parameter_value(value, self._fields[name]) for name, value in parameters.items()}
        return replace(inputs, seed=task.seed, parameters=given)
