"""The front end's entry point: translates the functions with which the engine enters a model's code."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from life_engine.base.errors import ModelError, Place
from life_engine.base.event_kinds import EventKind
from life_engine.base.fields import FieldType
from life_engine.base.orders import Mode
from life_engine.compiler.frontend import operators, tables
from life_engine.compiler.frontend.functions import FunctionScope, FunctionTranslator, compile_error
from life_engine.compiler.frontend.scope import Environment, Inferred
from life_engine.compiler.frontend.types import Static, TableType, Type, Unsupported, lowered, type_of_field
from life_engine.compiler.frontend.values import Value, as_lambda, constant
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.types import NONE
from life_engine.compiler.ir.unit import ColumnLayout, Effects, OutboxLayout, TableLayout
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.scheduling import argument_types
from life_engine.storage.table import STATE, Table


@dataclass(frozen=True)
class Captured:
    """A number, text or table that a summary's function takes from around it. Each call puts it into the slots."""

    slot: int
    type: Type


@dataclass(frozen=True)
class CapturedFunction:
    """A `function` that a summary's function calls, with its own free `variables`, which may be `Captured`."""

    function: Any
    variables: dict[str, Any]


class FrontEnd:
    """Builds the functions of one unit. Its methods raise a CompileError that names the user's line.

    Attributes:
        functions: The intermediate form of all functions so far, by name.
        sources: The Python function of each that has one.
        environment: What they share, such as what has been read from Python's objects for them.
    """

    def __init__(
        self,
        template: WorldAccess,
        mode: Mode = Mode.SIMULTANEOUS,
        acting: tuple[str, ...] = (),
        *,
        is_debugging: bool = False,
    ) -> None:
        """Start an empty unit in any world `template`. `Environment` explains `mode`, `acting` and `is_debugging`."""
        self._world, self.environment = template, Environment(template, mode, acting, is_debugging=is_debugging)
        self._translator = FunctionTranslator(self.environment)
        self.functions, self.sources = self._translator.functions, self._translator.sources

    def method(self, layer: str, method: Any, arguments: Iterable[FieldType | str] = ()) -> str:
        """Translate a method that takes the real agent and the world. Returns its name in the unit.

        Args:
            layer: The name of the agent's layer.
            method: The Python function.
            arguments: For each further parameter, its type, or the name of a layer if it takes a shadow.
        """
        agent = self.environment.agent_type
        return self._entry(
            layer, method, [agent(each) if isinstance(each, str) else type_of_field(each) for each in arguments]
        )

    def event(self, kind: EventKind) -> str:
        """Translate the method of a `kind` of event. Returns its name in the unit."""
        environment, schema = self.environment, self._world.schema
        further = [
            NONE
            if each is None
            else environment.agent_type(schema.layer_of(each.target).name, optional=True)
            if each.target
            else type_of_field(each)
            for each in argument_types(schema, kind)
        ]
        return self._entry(kind.layer, getattr(environment.layers[kind.layer].agent, kind.method), further)

    def _entry(self, layer: str, method: Any, further: list[Type]) -> str:
        types = (self.environment.agent_type(layer, real=True), Static(self._world.model), *further)
        self._check_entry(method, len(types), f"`def {getattr(method, '__name__', 'step')}(self, world)`")
        self.environment.lookups.read_definition(method)
        return self._translator.translate(method, types)[0]

    def handler(self, layer: str, number: int) -> tuple[str, list[str]]:
        """Translate the remote method of `layer` with this `number`.

        Returns its name in the unit, and the layers of the agents that it takes as arguments.
        """
        schema, handler = self._world.schema, self.environment.layers[layer].handlers[number]
        wanted = handler.arguments.values()
        arguments = [each if isinstance(each, FieldType) else schema.layer_of(each).name for each in wanted]
        return self.method(layer, handler.function, arguments), [each for each in arguments if isinstance(each, str)]

    def summary_function(
        self,
        layer: str,
        function: Any,
        captured: dict[str, Any],
        effects_of: Callable[[str], Effects],
        *,
        is_test: bool,
    ) -> ir.Expression:
        """Translate one function of a summary. Returns its call on the agent in the variable `row`.

        Args:
            layer: The name of the layer that is summarised.
            function: A function of one agent. None stands for True or 0.
            captured: The variables that it takes from around it.
            effects_of: Gives the effects of a function of the unit, by its name.
            is_test: Whether the result is to be a bool, and not a float.
        """
        if function is None:
            return constant(True if is_test else 0.0).node
        self._check_entry(function, 1, "`lambda agent: ...`", captured)
        agent, scope = self.environment.agent_type(layer), FunctionScope(self._translator, function, Inferred())
        scope.prefix = "c"  # captured values are read within the function, which has its own temporaries
        try:
            values = {name: _captured_value(scope, thing) for name, thing in captured.items()}
            name, result = self._translator.translate(function, (agent,), values)
            if (effects := effects_of(name)).needs_key or effects.events or effects.cancels:
                raise Unsupported("a summary only reads: it cannot draw numbers, call agents, spawn or change a layer")
            call = Value(ir.Call(lowered(result), name, (ir.Variable(agent, "row"),)), result)
            return (operators.as_bool if is_test else operators.as_float)(scope, call).node
        except Unsupported as error:
            raise compile_error(_place_of(function), error) from None

    def table_layouts(self) -> dict[str, TableLayout]:
        """Where the table of each layer of agents or edges lies."""
        layouts = {table.layer.name: _layout(table) for table in self._world.by_class.values()}
        for number, (name, index) in enumerate(self._world.indexes.items()):
            layouts[name] = replace(layouts[name], index_slot=index.block.offset, number=number)
        return layouts

    @staticmethod
    def _check_entry(function: Any, count: int, form: str, captured: Iterable[str] = ()) -> None:
        if not inspect.isfunction(function):
            raise ModelError(f"{function!r} cannot be compiled. Give a function of the form {form}.")
        if len(inspect.signature(function).parameters.keys() - set(captured)) != count:
            raise compile_error(_place_of(function), Unsupported(f"write this as {form}"))


def _place_of(function: Any) -> Place:
    return Place(function.__code__.co_filename, function.__code__.co_firstlineno)


def _captured_value(scope: FunctionScope, thing: Any) -> Value:
    if isinstance(thing, CapturedFunction):
        return as_lambda(thing.function, {name: _captured_value(scope, each) for name, each in thing.variables.items()})
    if not isinstance(thing, Captured):
        return constant(thing)
    if isinstance(thing.type, TableType):
        return tables.described_at(scope, thing.slot, thing.type)
    return Value(ir.ReadSlot(lowered(thing.type), thing.slot), thing.type)


def _layout(table: Table) -> TableLayout:
    def column(name: str) -> ColumnLayout:
        dtype = table.columns[name].dtype.name.replace("bool", "uint8")
        own, seen = table.slot(name, seen=False), table.slot(name, seen=True)
        return ColumnLayout(own, seen, dtype, table.layer.is_watched(name))

    births, deaths, calls, claims = (
        OutboxLayout(box.block.offset, box.width) for box in (table.births, table.deaths, table.calls, table.claims)
    )
    columns = {name: column(name) for name in table.layer.fields}
    return TableLayout(columns, column(STATE), births, deaths, calls, claims, table.directory.offset)
