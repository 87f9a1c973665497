"""A coupled model's package: its coupling file, its LIFE models, and all that they publish as one interface."""

from __future__ import annotations

import hashlib
from pathlib import Path

from deimos.records import Record
from deimos.scenario import Scenario
from life_engine.base.errors import ModelError, UserError, did_you_mean
from life_engine.coupling.coordination.plan import Plan
from life_engine.coupling.description.declarations import Declarations, Parameter
from life_engine.coupling.description.definition import Definition
from life_engine.coupling.hosts.host import AnyHost
from shuttle.interface import ModelInterface, PublishedField, PublishedLayer, interface_of
from shuttle.simconfig import Mapping, parse_toml
from shuttle.values import parameter_value


class CouplingFile(Definition, Record):
    """The content of a .coupling file: the coupling's definition, and optionally a scenario."""

    scenario: Scenario | None = None  # for `mars couple` without a SimConfig


class Package:
    """A coupled model on disk. `file` is its parsed coupling file, and `path` is where that lies."""

    def __init__(self, path: Path) -> None:
        """Read the coupling file at `path`. Raise `UserError` if it is invalid."""
        self.path, self.file = path, parse_toml(CouplingFile, path.read_bytes(), path.name)
        self._models: dict[str, ModelInterface] = {}  # of the kernels that are LIFE models

    def fingerprint(self) -> str:
        """Return a hash of the coupling file and the files that it names. It must be the same on all hosts."""
        digest = hashlib.sha256(self.file.model_dump_json().encode())
        for table in self.file.kernels.values():
            for file in (self.path.parent / name for name in table.files):
                digest.update(file.read_bytes() if file.is_file() else b"")
        return digest.hexdigest()

    def declare(self, plan: Plan, hosts: dict[str, AnyHost], mapping: Mapping, *, compiled: bool) -> None:
        """Have each kernel declare its ports and parameters. This runs the kernels' code.

        Args:
            plan: Receives the declarations.
            hosts: The hosts that run the kernels, by name.
            mapping: Gives the kernels their parameters already now, since a port's shape may depend on one.
                A model is compiled with its orders.
            compiled: Whether to also compile each LIFE model, as a check.
        """
        models: dict[str, dict[str, Declarations]] = {}
        for name, table in self.file.kernels.items():
            given = self.share(name, mapping).parameters.items() if table.source else ()
            plan.processes[name].parameters = {
                key: float(value)
                for key, value in given
                if key.isidentifier()
                and not isinstance(value, str)
                and abs(value) < 2**1000  # others are refused later
            }
            for file in table.files if table.model else ():
                try:
                    models.setdefault(name, {})[file] = self._declare_model(plan, name, file, mapping, compiled)
                except UserError as error:
                    raise ModelError(f'{error.message} (kernel "{name}")', error.trace) from None
        plan.declare(hosts, models)

    def _declare_model(self, plan: Plan, kernel: str, file: str, mapping: Mapping, compiled: bool) -> Declarations:
        from life_engine.coupling.model_kernel import declarations_of
        from life_engine.modelling.loading import load_model
        from life_engine.modelling.reading import read_schema
        from life_engine.runtime.dry_run import try_out  # these load LLVM, which other kernels do without
        from life_engine.runtime.manager import SimulationManager

        if not (path := self.path.parent / file).exists():
            raise UserError(f'There is no file "{file}". A coupled model is a folder, or a zip, with all its files.')
        if (plan.scales[kernel].step * 1000).denominator != 1:
            raise UserError("The step of a LIFE model is a whole number of milliseconds.")
        schema = read_schema(model := load_model(path))
        if compiled:
            given, names = mapping.orders, (layer.name for layer in schema.agent_layers)
            orders = {name: given[key] for name in names if (key := f"{kernel}_{name}") in given}
            try_out(SimulationManager(model, order=orders))
        first = self._models.setdefault(kernel, interface := interface_of(schema))
        if missing := _names(first) - _names(interface):
            name = min(missing)
            raise UserError(f'{file} does not publish "{name}", as the model does that it would take over from.')
        return declarations_of(schema, plan.scales[kernel].grid)

    def interface(self, plan: Plan) -> ModelInterface:
        """Return all that the kernels publish, as one interface. `declare` must have been called with `plan`.

        A kernel's parameters are named `kernel.name`, and its layers that no conduit fills `kernel_name`.
        """
        units = {name: end.port.unit for name, end in plan.joined.data}
        layers = [
            PublishedLayer(name=n, kind=it.kind, unit=units[n], description=it.description, required=it.default is None)
            for n, it in self.file.data.items()
        ]
        parameters = []
        for kernel, table in self.file.kernels.items():
            fields = [_published(each) for each in plan.declared[kernel].parameters]
            if table.model:
                own = without_connected(self._models[kernel], self.fed(kernel))
                layers, fields = layers + [_named(kernel, layer) for layer in own.layers], own.parameters
            place, by_name = f"{self.path.name}, kernels.{kernel}", {field.name: field for field in fields}
            for name, value in table.parameters.items():
                if name not in by_name:
                    raise ModelError(f'{place}: it has no parameter "{name}".{did_you_mean(name, by_name)}')
                try:
                    by_name[name].default, by_name[name].required = parameter_value(value, by_name[name]), False
                except UserError as error:
                    raise ModelError(f"{place}.parameters.{name}: {error.message}") from None
            parameters += [field.model_copy(update={"name": f"{kernel}.{field.name}"}) for field in fields]
        names = [layer.name for layer in layers]
        if repeated := [name for name in names if names.count(name) > 1]:
            name = repeated[0]
            raise ModelError(f'{self.path.name}: two layers would be published as "{name}". Rename a kernel or data.')
        return ModelInterface(
            name=self.file.name or self.path.stem,
            description=self.file.description,
            layers=layers,
            parameters=parameters,
            indicators=list(self.file.results),
            coupling=plan.graph(),
            has_events=any(each.has_events for each in self._models.values()),
        )

    def fed(self, kernel: str) -> list[str]:
        """Name the inlets of `kernel` that are connected."""
        ends = (end.partition(".") for end in self.file.endpoints("inlet"))
        return [port for name, _, port in ends if name == kernel]

    def share(self, kernel: str, mapping: Mapping) -> Mapping:
        """Return the part of `mapping` that belongs to `kernel`, under that kernel's own names."""
        layers = [layer.name for layer in self._models[kernel].layers] if kernel in self._models else []
        given = ((name.partition("."), value) for name, value in mapping.parameters.items())
        own = {name: value for (of, _, name), value in given if of == kernel}
        return Mapping(
            seed=mapping.seed,
            portable=mapping.portable,
            parameters=self.file.kernels[kernel].parameters | own,
            layers={name: mapping.layers[key] for name in layers if (key := f"{kernel}_{name}") in mapping.layers},
            output={name: mapping.output[key] for name in layers if (key := f"{kernel}_{name}") in mapping.output},
        )


def without_connected(interface: ModelInterface, fed: list[str]) -> ModelInterface:
    """Copy `interface` without the layers and parameters named in `fed`. A SimConfig gives the rest."""
    layers = [layer for layer in interface.layers if layer.name not in fed]
    parameters = [field.model_copy() for field in interface.parameters if field.name not in fed]
    return interface.model_copy(update={"layers": layers, "parameters": parameters})


def _names(interface: ModelInterface) -> set[str]:
    return {layer.name for layer in interface.layers} | {field.name for field in interface.parameters}


def _named(kernel: str, layer: PublishedLayer) -> PublishedLayer:
    fields = [each.model_copy(update={"target": each.target and f"{kernel}_{each.target}"}) for each in layer.fields]
    group = layer.group and f"{kernel}_{layer.group}"
    return layer.model_copy(update={"name": f"{kernel}_{layer.name}", "fields": fields, "group": group})


def _published(parameter: Parameter) -> PublishedField:
    python, dtype = {"float": (float, "float64"), "int": (int, "int64"), "bool": (bool, "bool")}[parameter.type]
    return PublishedField(
        name=parameter.name,
        type=parameter.type,
        dtype=dtype,
        choices=[],
        default=python(parameter.default),
        required=False,
        unit=parameter.unit,
        description=parameter.description,
        ge=None,
        le=None,
    )
