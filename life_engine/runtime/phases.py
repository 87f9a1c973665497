"""Runs a phase in the order of its layer. The simultaneous order is here, and the others are in `turns.py`."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from life_engine.base.errors import AgentFailure, ModelError, Place
from life_engine.base.threads import Parts
from life_engine.compiler.program import Phase, Turns
from life_engine.distribution.calls import Calls
from life_engine.kernels import call_layout
from life_engine.runtime.container import LayerContainer
from life_engine.runtime.turns import run_turns
from life_engine.storage.table import Table

MAX_ROUNDS = 10_000


def run_phase(container: LayerContainer, name: str, phase: Phase | Turns) -> None:
    """Run the agents of a `phase` whose layers are due in this tick. Collective.

    Args:
        container: This rank's share of the simulation.
        name: Such as "step". With each layer's name, it keys the phase's random draws.
        phase: The code to run.
    """
    tables = phase.tables if isinstance(phase, Turns) else (phase.table,)
    if not (due := [table for table in tables if container.tick % table.layer.every == 0]):
        return
    if isinstance(phase, Phase):
        run_simultaneously(container, f"{phase.table.layer.name}.{name}", phase)
    else:
        run_turns(container, name, phase, due)


def run_simultaneously(container: LayerContainer, name: str, phase: Phase) -> None:
    """Let all agents act on the world as it was when the phase began. Collective.

    Their calls are then delivered in rounds until none is left, and deaths, moves and births take effect.

    Args:
        container: This rank's share of the simulation.
        name: Such as "wolves.step". It keys the phase's random draws.
        phase: The code to run.
    """
    footprint = phase.footprint
    container.prepare(footprint)
    for layer, fields in footprint.frozen:
        container.tables[layer].freeze(fields)
    container.start_streams(name)
    began = time.perf_counter()
    container.run_agents(container.share_rows, phase.run, footprint, phase.table.used, _step)
    container.split.balance.busy[phase.table] += time.perf_counter() - began
    rounds = 0
    while (delivery := container.next_calls(footprint)) is not None:
        rounds += 1
        for table, calls in delivery.items():
            if rounds > MAX_ROUNDS or (rounds > 2 and len(calls) > 5_000_000 + 100 * table.used):
                raise _endless_calls(container, table, calls, rounds)
            container.start_streams(f"{name} {table.layer.name}", rounds)
            container.run_agents(
                container.share_rows, phase.deliver, footprint, len(calls), partial(_deliver, table, calls)
            )
    container.settle(name, footprint)


def _step(run: Callable[[int, int], None], parts: Parts) -> None:
    for start, stop in parts:
        run(start, stop)


def _deliver(table: Table, calls: Calls, deliver: Callable[[Table, Calls], None], parts: Parts) -> None:
    """All calls to one agent go to the part in which the first of them lies."""
    targets = calls[:, call_layout.TARGET]
    for part in parts:
        start, stop = (targets.searchsorted(targets[at - 1], "right") if 0 < at < len(calls) else at for at in part)
        deliver(table, calls[start:stop])


def _endless_calls(container: LayerContainer, table: Table, calls: Calls, rounds: int) -> ModelError:
    code = table.layer.handlers[calls[0, call_layout.HANDLER]].function.__code__
    cause = f"calls to {code.co_name} are still going round after {rounds - 1:,} rounds. Give them a way to end"
    place = Place(code.co_filename, code.co_firstlineno, code.co_name)
    return container.explain_failure(AgentFailure(table.layer.name, calls[0, call_layout.TARGET], [place], cause))
