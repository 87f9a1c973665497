"""A SimulationManager whose agents follow scripts, under the control of meta-scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from life_engine.behaviour.columns import Columns
from life_engine.behaviour.config import BehaviourConfig
from life_engine.behaviour.director import Director
from life_engine.behaviour.effects import Effects, errands_of
from life_engine.behaviour.errands import LayerErrands
from life_engine.behaviour.exchange import Input
from life_engine.behaviour.generation import LayerCode
from life_engine.behaviour.library import Library, read_library
from life_engine.behaviour.publishing import Publication
from life_engine.behaviour.source import Source
from life_engine.behaviour.watches import Watch
from life_engine.distribution.cluster import Cluster
from life_engine.errors import ModelError, UserError
from life_engine.inputs import Inputs
from life_engine.manager import SimulationManager
from life_engine.model import Model
from life_engine.program import AgentMethod
from life_engine.schema import AgentLayerSchema, ModelSchema
from life_engine.storage.table import Table

if TYPE_CHECKING:
    from life_engine.checkpoints import Checkpoint


class BehaviourManager(SimulationManager):
    """A script takes its step in the model's first phase, before the agent's own method of that phase."""

    _declared: ModelSchema  # without the fields of scripts
    publication: Publication
    library: Library
    columns: dict[str, Columns]

    def __init__(
        self,
        model: type[Model],
        config: BehaviourConfig,
        cluster: Cluster | None = None,
        *,
        interpret: bool = False,
        twin: BehaviourManager | None = None,
    ) -> None:
        """A twin has the same model and scripts, and is compiled."""
        self._config, self._interpret, self._twin = config, interpret, twin
        self._source: Source | None = None
        if twin:
            self._declared, self.publication = twin._declared, twin.publication
            self.library, self.columns = twin.library, twin.columns
        try:
            super().__init__(model, cluster, interpret=interpret, twin=twin)
            source = self._written()
            for layer, errands in self._errands.items():
                errands.phase = self.container.program.phase(self.container.tables[layer], self._runners[layer])
                self._phases.append(errands.phase)
        except ModelError as error:
            raise (self._source.explained(error) if self._source else error) from None
        self._explained = source.explained
        effects = Effects(self, self.library, self.publication, self.columns, self._errands)
        self.director = Director(self.library, self.publication.vocabulary, self._watches, effects, self.cluster)

    def _describe(self, model: type[Model]) -> ModelSchema:
        self._declared = schema = super()._describe(model)
        self.publication = Publication(schema)
        self.library = library = read_library(self._config, self.publication.vocabulary).sound()
        self.columns = {
            layer: Columns(behaviours, library.assigned.get(layer), schema, self.publication)
            for layer, behaviours in library.behaviours.items()
        }
        scripted = (each for each in schema.agent_layers if each.name in self.columns)
        return replace(
            schema, layers=schema.layers | {each.name: self.columns[each.name].added_to(each) for each in scripted}
        )

    def _written(self) -> Source:
        """The code needs the world's slots, so it is written when the first phase asks for it."""
        if self._source:
            return self._source
        world, first_phase = self.container.world, self.schema.model.phases[0]
        if not self._twin:
            self.publication.check_code(world, compiled=not self._interpret)
        self._source = source = Source(world, self.publication)
        clauses = ((meta, clause) for meta in self.library.metas for clause in meta.clauses())
        self._watches = [Watch(meta, clause, world.slots) for meta, clause in clauses if clause.observation]
        wanted = errands_of(self.library, self.publication, self)
        self._errands = {name: LayerErrands(self.container, world.tables[name], each) for name, each in wanted.items()}
        machines, runners = {}, {}
        for layer in self.schema.agent_layers:
            code = LayerCode(source, layer, self._watches)
            if layer.name in self.columns:
                machines[layer.name] = code.machine(self.columns[layer.name], super()._agent_code(layer, first_phase))
            if layer.name in self._errands:
                source.spot = None
                runners[layer.name] = self._errands[layer.name].write(source, code)
        if self._twin:  # its code fits the slots that were just laid out, as they are laid out alike
            self._source = source = self._twin._written()
        else:
            source.load()
        self._machines: dict[str, AgentMethod] = {layer: source.globals[name] for layer, name in machines.items()}
        self._runners: dict[str, AgentMethod] = {layer: source.globals[name] for layer, name in runners.items()}
        return source

    def _agent_code(self, layer: AgentLayerSchema, method: str) -> AgentMethod | None:
        self._written()
        scripted = method == self.schema.model.phases[0] and layer.name in self.columns
        return self._machines[layer.name] if scripted else super()._agent_code(layer, method)

    def initialise(self, inputs: Inputs, checkpoint: Checkpoint | None = None) -> None:
        super().initialise(inputs, checkpoint)
        self.director.tick = self.container.tick
        self._begin(checkpoint)

    def _begin(self, checkpoint: Checkpoint | None) -> None:
        self._first_round([])

    def _first_round(self, inputs: Sequence[Input]) -> None:
        self.take(inputs)
        if self.director.over:
            raise UserError(
                "The meta-scenarios never start the clock. Let one reach (!startSimulation) at once, "
                "or after it observes the meta-environment."
            )

    def take(self, inputs: Sequence[Input]) -> None:
        """Inputs from outside, between two ticks. Collective."""
        try:
            self.director.take(inputs)
        except ModelError as error:
            raise self._explained(error) from None

    def step(self) -> None:
        if not self.director.effects.running:
            raise UserError("A meta-scenario holds the clock for inputs from outside, and none can come to this run.")
        try:
            self.director.arm()
            super().step()
            self.director.after_tick(self.container.tick)
        except ModelError as error:
            raise self._explained(error) from None

    def finished(self) -> bool:
        return self.director.over or super().finished()

    def written_fields(self) -> dict[Table, set[str]]:
        written = super().written_fields()
        for layer in self.columns:
            table, declared = self.container.tables[layer], self._declared.layers[layer]
            written[table] |= table.layer.fields.keys() - getattr(declared, "fields", {}).keys()
        return written
