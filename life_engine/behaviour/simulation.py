"""Runs a model with scripts in this process, from a notebook or a test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from life_engine.base.errors import UserError
from life_engine.behaviour.language.config import BehaviourConfig, Script
from life_engine.behaviour.participation.status_writer import count_states
from life_engine.behaviour.run_files import Input, TimelineEntry
from life_engine.behaviour.runner import ScriptRunner
from life_engine.behaviour.scripted_model import ScriptedModel
from life_engine.modelling.model import Model
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.simulation import Simulation

M = TypeVar("M", bound=Model)


class ScriptedSimulation(Simulation[M]):
    """A Simulation whose agents follow scenarios, and which meta-scenarios steer.

    It runs as fast as it can, and has no wall clock and no participants. The meta-scenarios take their first turn when
    it is created.

    Args:
        model: The model's class, which publishes the cues and actions that the script uses.
        script: The text of the scenarios and meta-scenarios, in Q. Error messages call it "script.q".
        assign: By layer, the scenario in which its agents start, newborn ones too. Other agents start in none.
        meta: The names of the meta-scenarios that run, in order. None runs all, in the order in which they are written.
        **options: The arguments of a Simulation, such as `agents`, `size`, `seed` and `interpret`.

    Raises:
        UserError: The script, `assign` or `meta` is wrong, or the meta-scenarios can never start the clock.

    Example:
        script = "(defscenario day () (hungry ((?isFull) (go idle)) (otherwise (!graze :amount 2))) (idle))"
        pasture = ScriptedSimulation(Pasture, script, assign={"goats": "day"}, agents={"goats": 5})
        pasture.step(3).states()  # {"day": {"hungry": 0, "idle": 5}}
    """

    def __init__(
        self,
        model: type[M],
        script: str,
        *,
        assign: Mapping[str, str] | None = None,
        meta: Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        scripts, order = [Script(name="script.q", text=script)], None if meta is None else list(meta)
        self._config = BehaviourConfig(scripts=scripts, assign=dict(assign or {}), meta=order)
        super().__init__(model, **options)

    def _new_manager(self) -> SimulationManager:
        model = ScriptedModel(
            self._model, self._config, interpret=self._interpret, order=self._order, portable=self._portable
        )
        return ScriptRunner(model).new_manager(self._cluster, threads=self._threads)

    @property
    def _scripts(self) -> ScriptRunner:
        return next(each for each in self._manager.extensions if isinstance(each, ScriptRunner))

    def step(self, ticks: int = 1) -> ScriptedSimulation[M]:
        """Run this many `ticks`, or until a meta-scenario stops the clock. Returns the simulation."""
        super().step(ticks)
        return self

    def _has_stopped(self, ticks_done: int) -> bool:
        return not self.running or (self._manager.container.tick > 0 and self._manager.finished())

    @property
    def running(self) -> bool:
        """Whether the clock runs. It is False while a meta-scenario has stopped it, or not yet started it."""
        return self._scripts.director.effects.running

    def send(self, name: str, value: bool | float | str) -> ScriptedSimulation[M]:
        """Set `name` in the meta-environment to `value`, and give the meta-scenarios a turn. Returns the simulation.

        Raises UserError unless a meta-scenario reads a value of that name and type.
        """
        self._scripts.take(
            [Input(kind="value", name=self._scripts.model.library.check_sent_value(name, value), value=value)]
        )
        return self

    def states(self) -> dict[str, dict[str, int]]:
        """How many agents are in each state of each scenario."""
        return count_states(self._manager.container, self._scripts.model.columns)

    def variables(self, meta: str) -> dict[str, Any]:
        """A copy of the variables of the meta-scenario `meta`, by name, as in {"$bites": 2}.

        Raises UserError if no meta-scenario of that name runs.
        """
        for machine in self._scripts.director.machines:
            if machine.meta.name == meta:
                return dict(machine.variables)
        raise UserError(f'No meta-scenario "{meta}" is running.')

    def timeline(self) -> list[TimelineEntry]:
        """What the meta-scenarios have done, by tick."""
        timeline = self._scripts.director.timeline
        return sorted([*timeline.closed, *timeline.ongoing()], key=lambda each: each.tick)
