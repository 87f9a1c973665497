"""Behaviour scripts in Q, meta-scenarios and participation, after Yamane and Ishida. docs/behaviour.md explains them.

    language/       Reads scripts, and checks them against a model's vocabulary.
    agents/         Turns scenarios into the agents' code, and carries out commands for agents between ticks.
    kernels/        The native functions through which that code shares numbers with Python.
    meta/           Interprets meta-scenarios, which steer a run between its ticks.
    participation/  Connects a run to the outside: its pace, its inputs, its status and the participants' views.

A vocabulary is plain data, so checking a script needs neither the model's code nor LLVM. To keep it so,
`ScriptedSimulation` is imported on first use.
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
