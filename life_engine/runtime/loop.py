"""The one run loop, behind `mars run`, `Simulation`, studies and coupled models."""

from __future__ import annotations

from collections.abc import Sequence

from life_engine.runtime.hooks import Action, ResultSink, TickHook
from life_engine.runtime.manager import SimulationManager


def run_loop(manager: SimulationManager, hooks: Sequence[TickHook], sinks: Sequence[ResultSink] = ()) -> bool:
    """Run ticks until a hook ends or pauses the run. Collective.

    Args:
        manager: The simulation. Its own extensions are asked after `hooks`.
        hooks: They decide when a tick is run, and when the run is over. With none that does, it never ends.
        sinks: They receive the indicators of each tick. With none, no indicator is evaluated.

    Returns:
        True if the run has ended, and False if it was paused.

    Example:
        manager.initialise(inputs)
        run_loop(manager, [UntilFinished(manager)], [my_sink])
    """
    hooks, is_last = (*hooks, *manager.extensions), False
    while not is_last:
        action = _next_action(hooks)
        if action is Action.PAUSE:
            return False
        if action is Action.END:
            break
        if action is Action.STEP:
            manager.step()
            for hook in hooks:
                hook.after_tick()
            is_last = any(hook.is_last_tick() for hook in hooks)
            if sinks:
                indicators = manager.indicators(everything=is_last)
                for sink in sinks:
                    sink.record(indicators, is_last=is_last)
    for hook in hooks:
        hook.end()
    for sink in sinks:
        sink.end()
    return True


def _next_action(hooks: Sequence[TickHook]) -> Action:
    for hook in hooks:
        if (action := hook.next_action()) is not Action.STEP:
            return action
    return Action.STEP


class UntilFinished(TickHook):
    """Ends a run at the scenario's end, or earlier when the model's stop condition holds."""

    def __init__(self, manager: SimulationManager) -> None:
        """Watch the simulation of `manager`."""
        self._manager = manager

    def is_last_tick(self) -> bool:
        manager = self._manager
        return manager.container.tick == manager.inputs.clock.ticks or manager.finished()
