"""Behaviour scripts in Q, meta-scenarios and participation, after Yamane and Ishida. docs/behaviour.md explains them.

Scripts are read and checked against a model's vocabulary, which is plain data, so that needs neither the model's code
nor Numba. `ScriptedSimulation` loads on first use for that reason.
"""

from typing import TYPE_CHECKING

from life_engine.behaviour.declarations import Line, Sight, action, button, cue

if TYPE_CHECKING:
    from life_engine.behaviour.simulation import ScriptedSimulation

__all__ = ["Line", "ScriptedSimulation", "Sight", "action", "button", "cue"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name != "ScriptedSimulation":
            raise AttributeError(f"module 'life_engine.behaviour' has no attribute {name!r}")
        from life_engine.behaviour.simulation import ScriptedSimulation

        return ScriptedSimulation
