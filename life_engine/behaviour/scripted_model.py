"""A model together with its checked scripts, and the code that is written for them."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace

from life_engine.behaviour.agents.agent_commands import LayerCommands
from life_engine.behaviour.agents.columns import Columns
from life_engine.behaviour.agents.generation import LayerCode
from life_engine.behaviour.agents.publishing import Publication
from life_engine.behaviour.agents.source import Source
from life_engine.behaviour.agents.watches import Watch
from life_engine.behaviour.language.config import BehaviourConfig
from life_engine.behaviour.language.library import read_library
from life_engine.behaviour.meta.effects import agent_commands_of
from life_engine.modelling.model import Model
from life_engine.modelling.reading import read_schema
from life_engine.runtime.compiled_model import CompiledModel
from life_engine.runtime.container import LayerContainer


class ScriptedModel:
    """A model with its checked scripts. One instance serves any number of runs.

    Attributes:
        publication: The model's cues and actions.
        library: The checked scripts.
        columns: For each layer that has scenarios, the fields in which its agents keep their state and variables.
        compiled: The model with those fields added.
        interpret: Whether its runs are interpreted.
    """

    def __init__(
        self,
        model: type[Model],
        config: BehaviourConfig,
        *,
        interpret: bool = False,
        order: Mapping[str, str] | None = None,
        portable: bool = False,
    ) -> None:
        """Read and check the scripts of `config` against `model`, which is to be compiled unless `interpret`.

        `order` replaces the order of layers, by their names. `portable` is as for a Simulation.

        Raises:
            UserError: A script is wrong, or a cue changes something.
        """
        schema, self.interpret = replace(read_schema(model, order), portable=portable), interpret
        self.publication = Publication(schema)
        self.library = library = read_library(config, self.publication.vocabulary).require_valid()
        self.columns = {
            layer: Columns(behaviours, library.assigned.get(layer), schema, self.publication)
            for layer, behaviours in library.behaviours.items()
        }
        scripted = (layer for layer in schema.agent_layers if layer.name in self.columns)
        extended = {layer.name: self.columns[layer.name].added_to(layer) for layer in scripted}
        self.compiled = CompiledModel(replace(schema, layers=schema.layers | extended))
        self.publication.check_code(self.compiled.template.world, compiled=not interpret)

    @functools.cached_property
    def shared_source(self) -> Source:
        """The scripts' functions for compiled runs. They are written for the template, and so fit every world."""
        source = ScriptCode(self, self.compiled.template).source
        source.load()
        return source


class ScriptCode:
    """The scripts' code for one world, and the slots through which it talks to the meta-scenarios.

    Attributes:
        source: The functions, not yet loaded.
        watches: One for each clause of a meta-scenario that observes agents.
        agent_commands: By layer, what carries out the commands for its agents.
        tick_functions: By layer, the name of the function that its agents run in the model's first phase.
        command_functions: By layer, the name of the function that carries out those commands.
    """

    def __init__(self, model: ScriptedModel, container: LayerContainer) -> None:
        """Write the code of `model`, and take its slots from the world of `container`, always in the same order."""
        world, library, schema = container.world, model.library, model.compiled.schema
        self.source = source = Source(world, model.publication)
        clauses = ((meta, clause) for meta in library.metas for clause in meta.clauses())
        self.watches = [Watch(meta, clause, world.slots) for meta, clause in clauses if clause.observation]
        wanted = agent_commands_of(library, model.publication, world.tables)
        self.agent_commands = {
            name: LayerCommands(container, world.tables[name], each) for name, each in wanted.items()
        }
        self.tick_functions: dict[str, str] = {}
        self.command_functions: dict[str, str] = {}
        for layer in schema.agent_layers:
            code = LayerCode(source, layer, self.watches)
            if layer.name in model.columns:
                own = getattr(layer.agent, schema.model.phases[0], None)
                self.tick_functions[layer.name] = code.machine(
                    model.columns[layer.name], own if callable(own) else None
                )
            if layer.name in self.agent_commands:
                source.location = None
                self.command_functions[layer.name] = self.agent_commands[layer.name].write(source, code)
