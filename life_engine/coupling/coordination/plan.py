"""A coupling file, put together with what its kernels declare and checked, but not yet launched."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from life_engine.base.errors import ModelError
from life_engine.base.scenario import Clock, Grid
from life_engine.coupling.conduits.matching import Joiner
from life_engine.coupling.conduits.wiring import Process
from life_engine.coupling.description.declarations import Declarations, Parameter, parse_declarations
from life_engine.coupling.description.definition import MAIN_HOST, Definition
from life_engine.coupling.description.scales import Scale
from life_engine.coupling.description.status import ConduitStatus, Coupling, KernelStatus
from life_engine.coupling.hosts.host import AnyHost
from life_engine.coupling.hosts.programs import language_of

_PLACEHOLDER_SCENARIO = Grid(0.0, 0.0, 100.0, 100.0, 1.0), Clock(datetime(2000, 1, 1), 100)


class Plan:
    """The scales and processes of a coupled model. `declare` adds the kernels' declarations and the joined ports."""

    def __init__(
        self,
        definition: Definition,
        path: Path,
        scenario: tuple[Grid, Clock] | None,
        places: Mapping[str, str] | None = None,
        seed: int = 0,
    ) -> None:
        """Work out each kernel's scale and process. Nothing is started.

        Args:
            definition: The coupling file's contents.
            path: The coupling file.
            scenario: The scenario's grid and clock. With None, only names, types and units can be checked.
            places: The host of each kernel, by name. Kernels that it leaves out run on the main host.
            seed: The run's seed.
        """
        self.definition, self.path, self._scaled = definition, path, scenario is not None
        self.scenario = Scale.of_scenario(*(scenario or _PLACEHOLDER_SCENARIO))
        self.scales = {name: self.scenario.of_kernel(table) for name, table in definition.kernels.items()}
        self.processes = {
            name: Process.of_kernel(name, table, (places or {}).get(name, MAIN_HOST), self.scales[name], seed)
            for name, table in definition.kernels.items()
        }
        self.declared: dict[str, Declarations] = {}

    def declare(self, hosts: Mapping[str, AnyHost], models: Mapping[str, Mapping[str, Declarations]]) -> None:
        """Have `hosts` build and start each program once, and then join the ports. Blocks until that is done.

        `models` has what the LIFE kernels declare, by kernel and file. Raises ModelError if a program fails, or if
        ports or alternatives do not fit.
        """
        by_file = dict(models)
        for host_name, host in hosts.items():
            programs = [each for each in self.processes.values() if (each.host, each.kind) == (host_name, "source")]
            for name, texts in host.declare(programs).items():
                by_file[name] = {f: parse_declarations(text, f'The kernel "{name}" ({f})') for f, text in texts.items()}
        for name, process in self.processes.items():
            self.declared[name] = self._common(name, by_file[name])
            process.states = self.declared[name].states if process.kind == "source" else []
        joiner = Joiner(self.definition, self.path, self.declared, self.scales)
        self.joined = joiner.join(self.scenario if self._scaled else None)

    def _common(self, kernel: str, by_file: Mapping[str, Declarations]) -> Declarations:
        """Check that a kernel's alternatives have the same ports and state, and merge their parameters."""
        table, place = self.definition.kernels[kernel], f"{self.path.name}, kernels.{kernel}"
        first = by_file[table.files[0]]
        named = {(way, end) for way in ("inlet", "outlet") for end in self.definition.endpoints(way)}
        parameters: dict[str, Parameter] = {}
        for file, other in by_file.items():
            for port in sorted(set(first.ports) ^ set(other.ports), key=lambda port: port.name):
                if table.source or (port.direction, f"{kernel}.{port.name}") in named:
                    raise ModelError(
                        f'{place}: {file} and {table.files[0]} differ in the {port.direction} "{port.name}". '
                        "Declare it alike in both."
                    )
            if other.states != first.states:
                found, expected = (
                    ", ".join(f"{s.name} {s.type}{list(s.shape)}" for s in e.states) for e in (other, first)
                )
                raise ModelError(
                    f"{place}: {file} has the state ({found}), but {table.files[0]} has ({expected}). "
                    "Declare the same, in the same order."
                )
            parameters = {each.name: each for each in other.parameters} | parameters
        if self._scaled and (late := [step for step in table.swaps if step >= self.scales[kernel].steps]):
            raise ModelError(f"{place}: it has only {self.scales[kernel].steps:,} steps, so no swap after {late[0]:,}.")
        return Declarations(ports=first.ports, parameters=list(parameters.values()), states=first.states)

    def graph(self) -> Coupling:
        """The kernels and conduits as a new status, before anything has run. Call `declare` first."""
        scenario, grid, known = self.scenario, self.scenario.grid, self._scaled
        kernels = [
            KernelStatus(
                name=name,
                file=table.files[0],
                language=language_of(table.source) if table.source else "LIFE",
                files=table.files,
                host=self.processes[name].host,
                step_seconds=float(self.scales[name].step) if known or table.step else None,
                cell_size=self.scales[name].grid.cell_size if known or table.cell_size else None,
                steps=self.scales[name].steps if known else None,
            )
            for name, table in self.definition.kernels.items()
        ]
        conduits = [
            ConduitStatus(
                sender=each.sender.kernel,
                outlet=each.sender.port.name,
                receiver=each.receiver.kernel,
                inlet=each.receiver.port.name,
                filters=each.labels,
                buffer=each.buffer,
                message_bytes=each.sender.port.size,
            )
            for each in self.joined.conduits
        ]
        return Coupling(
            seconds=float(scenario.step * scenario.steps) if known else None,
            extent=max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) if known else None,
            kernels=kernels,
            conduits=conduits,
        )
