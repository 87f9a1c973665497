"""Runs one kernel alone, in any language, on messages that a test gives it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.scenario import Clock, Grid
from life_engine.coupling.clients.wire import Values
from life_engine.coupling.conduits.matching import Joined
from life_engine.coupling.coordination.coordinator import Coordinator
from life_engine.coupling.coordination.plan import Plan
from life_engine.coupling.description.declarations import parse_declarations
from life_engine.coupling.description.definition import Definition, KernelTable
from life_engine.coupling.description.scales import End
from life_engine.coupling.hosts.host import Host


def try_kernel(
    source: Path | str,
    inlets: Mapping[str, Iterable[Any]] | None = None,
    *,
    steps: int,
    shape: tuple[int, int] = (1, 1),
    cell_size: float = 1.0,
    step: str = "1s",
    parameters: Mapping[str, float] | None = None,
) -> dict[str, Values]:
    """Run one kernel in a process of its own, and return what it sent. Blocks until the kernel has ended.

    Args:
        source: The kernel's file, in Python, C, C++, Fortran or Java, or a built program. It is compiled if needed.
        inlets: The messages for each inlet, by its name. Every inlet must be given. A message may be anything that
            broadcasts to the inlet's shape. Units are not converted.
        steps: How many steps the kernel takes.
        shape: The rows and columns of its grid.
        cell_size: The side of a cell.
        step: The simulated time of one step, such as "1h". It is a whole number of milliseconds.
        parameters: Values in place of the kernel's defaults, by name.

    Returns:
        For each outlet, a new array of all its messages, stacked along the first axis.

    Raises:
        UserError: If the inlets or parameters are not the kernel's.
        ModelError: If the kernel does not compile, or fails.

    Example:
        sent = try_kernel("lake.c", {"inflow": [0.5, 0.25]}, steps=2, shape=(2, 4))
        assert sent["level"].tolist() == [0.5, 0.75]
    """
    source, inlets, start = Path(source).resolve(), inlets or {}, datetime(2000, 1, 1)
    grid = Grid(0.0, 0.0, shape[1] * cell_size, shape[0] * cell_size, cell_size)
    clock = Clock(start, steps, Clock.between(start, datetime.max, step).step_milliseconds)
    plan = Plan(Definition(kernels={"kernel": KernelTable(source=source.name)}), source, (grid, clock))
    process, sent = plan.processes["kernel"], dict[str, list[Values]]()
    with tempfile.TemporaryDirectory(prefix="mars-") as out:
        host = Host(process.host, source.parent, Path(out))
        try:
            declared = parse_declarations(host.declare([process])["kernel"][source.name], source.name)
            known = [each.name for each in declared.parameters]
            if unknown := (parameters or {}).keys() - known:
                name = min(unknown)
                raise UserError(f'{source.name} has no parameter "{name}".{did_you_mean(name, known)}')
            wanted = {port.name for port in declared.ports if port.direction == "inlet"}
            if wanted != inlets.keys():
                raise UserError(f"{source.name} has the inlets {sorted(wanted)}. Give messages for just those.")
            process.parameters = {name: float(value) for name, value in (parameters or {}).items()}
            plan.declared["kernel"], plan.joined = declared, Joined()
            coordinator = Coordinator(plan, host, {}, Path(out))
            for port in declared.ports:
                end = End("kernel", port, plan.scales["kernel"])
                if port.direction == "inlet":
                    coordinator.feed(end, _shaped(inlets[port.name], port.shape))
                else:
                    coordinator.tap(end, 1, sent.setdefault(port.name, []).extend)
            coordinator.run(lambda _: None)
        finally:
            host.stop()
    return {name: np.array(messages) for name, messages in sent.items()}


def _shaped(messages: Iterable[Any], shape: tuple[int, ...]) -> Iterable[Values]:
    return (np.broadcast_to(each, shape) for each in messages)
