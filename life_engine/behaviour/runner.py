"""The extension through which scripts take part in a run."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from life_engine.base.errors import ModelError, UserError
from life_engine.behaviour.meta.director import Director
from life_engine.behaviour.meta.effects import Effects
from life_engine.behaviour.run_files import Input
from life_engine.behaviour.scripted_model import ScriptCode, ScriptedModel
from life_engine.distribution.cluster import Cluster
from life_engine.runtime.checkpoints import Checkpoint
from life_engine.runtime.hooks import Extension, ManagerAccess
from life_engine.runtime.manager import SimulationManager


class ScriptRunner(Extension):
    """Agents take a script's step in the model's first phase, before their own method. Meta-scenarios follow each tick.

    Attributes:
        model: The model and its scripts.
        director: The interpreter of the meta-scenarios, once it is attached.
    """

    director: Director

    def __init__(self, model: ScriptedModel) -> None:
        """Prepare one run of `model`."""
        self.model = model

    def new_manager(self, cluster: Cluster | None = None, *before: Extension, threads: int = 1) -> SimulationManager:
        """The manager of this run on a `cluster`, with so many `threads`. The extensions `before` are started first."""
        model = self.model
        return SimulationManager(
            model.compiled, cluster, interpret=model.interpret, extensions=[*before, self], threads=threads
        )

    def sequential_because(self) -> str:
        schema = self.model.compiled.schema
        for layer in self.model.publication.vocabulary.layers:
            takes_agents = any(each.type.kind == "agent" for verb in layer.verbs for each in verb.keywords)
            if takes_agents and any(each.name == layer.name and each.order == "local" for each in schema.agent_layers):
                return f'scripts can hand the agents of "{layer.name}" any other agent, however far'
        return ""

    def attach(self, manager: ManagerAccess) -> None:
        model, self._container = self.model, manager.container
        self._code = code = ScriptCode(model, manager.container)
        if model.interpret:
            code.source.load()
        self._source = source = code.source if model.interpret else model.shared_source
        try:
            for layer, name in code.tick_functions.items():
                manager.replace_method(layer, model.compiled.schema.model.phases[0], source.globals[name])
            for layer, name in code.command_functions.items():
                code.agent_commands[layer].phase = manager.add_phase(layer, source.globals[name])
        except ModelError as error:
            raise source.explained(error) from None
        effects = Effects(manager, model.library, model.publication, model.columns, code.agent_commands)
        vocabulary = model.publication.vocabulary
        self.director = Director(model.library, vocabulary, code.watches, effects, manager.container.cluster)

    def start(self, checkpoint: Checkpoint | None) -> None:
        self.director.tick = self._container.tick
        if self.director.round < 0:
            self.first_round([])

    def first_round(self, inputs: Sequence[Input]) -> None:
        """Start the meta-scenarios, with the `inputs` that are there before the first tick. Collective."""
        self.take(inputs)
        if self.director.over and not self.director.ended:
            raise UserError(
                "The meta-scenarios never start the clock. Let one reach (!startSimulation) at once, "
                "or after it observes the meta-environment."
            )

    def take(self, inputs: Sequence[Input]) -> None:
        """Give the meta-scenarios `inputs` from outside, between two ticks. Collective."""
        try:
            self.director.take(inputs)
        except ModelError as error:
            raise self._source.explained(error) from None

    def run_tick(self, tick: Callable[[], None]) -> None:
        if not self.director.effects.running:
            raise UserError("A meta-scenario holds the clock for inputs from outside, and none can come to this run.")
        try:
            self.director.arm()
            tick()
            self.director.after_tick(self._container.tick)
        except ModelError as error:
            raise self._source.explained(error) from None

    def finished(self) -> bool:
        return self.director.over

    def written_fields(self) -> set[tuple[str, str]]:
        return {(layer, field.name) for layer, columns in self.model.columns.items() for field in columns.fields}
