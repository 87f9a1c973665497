"""What the front end knows while it reads one function."""

from __future__ import annotations

import abc
import ast
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from life_engine.base.schema import AgentLayerSchema
from life_engine.compiler.frontend.lookups import Lookups
from life_engine.compiler.frontend.types import Type, Unsupported, lowered
from life_engine.compiler.frontend.values import Value, variable
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import kernel_call
from life_engine.compiler.ir.types import AgentType
from life_engine.modelling.access import WorldAccess


class Environment:
    """What all functions of a unit share.

    Attributes:
        world: The template world, in which the model's layers and their slots are found.
        layers: The layers of agents and of edges, by name.
        lookups: What has been read from Python's objects.
        lambdas: A function for each lambda in agents' code, by the identity of its code.
    """

    def __init__(self, world: WorldAccess) -> None:
        """Translate in the template `world`."""
        self.world = world
        self.layers: dict[str, AgentLayerSchema] = {layer.name: layer for layer in world.schema.tabled_layers}
        self.lookups = Lookups()
        self.lambdas: dict[int, Any] = {}

    def agent_type(self, layer: str, *, real: bool = False, optional: bool = False) -> AgentType:
        """The type of an agent of `layer`: the `real` one whose code runs or a shadow, and None too if `optional`."""
        return AgentType(layer, self.layers[layer].agent.__name__, real, optional)


@dataclass
class Inferred:
    """The types that the readings of a function have found so far. It is read again until they stay the same."""

    variables: dict[str, Type] = field(default_factory=dict)
    result: Type | None = None


class Scope(abc.ABC):
    """One reading of one function.

    Expressions, calls and functions contain each other. The abstract methods let each module reach the ones above it
    without importing them.

    Attributes:
        function: The Python function whose names are in force.
        captured: Values for names that come from outside that function.
        line: The line of the user's code that is being read.
        is_inlining: Whether an expression of the engine's is being read, whose lines mean nothing to the user.
        is_reachable: False after a statement that never lets the next one run, such as `return`.
        open_loops: For each loop around the current statement, whether a `break` leaves it.
        first_error: The first thing that could not be translated in this reading.
    """

    def __init__(self, environment: Environment, function: Any, inferred: Inferred) -> None:
        """Begin to read `function` in an `environment`, with the types that earlier readings have `inferred`."""
        self.environment, self.function, self.inferred = environment, function, inferred
        self.captured: dict[str, Value] = {}
        self.line = 0
        self.is_inlining = False
        self.is_reachable = True
        self.open_loops: list[bool] = []
        self.first_error: Unsupported | None = None
        self._statements: list[ir.Statement] = []
        self._temporaries = itertools.count()

    @abc.abstractmethod
    def value_of(self, node: ast.expr) -> Value:
        """Translate the expression `node`."""

    @abc.abstractmethod
    def argument(self, node: ast.expr) -> Value:
        """Translate `node` as the argument of a call, where a lambda or a list display is allowed too."""

    @abc.abstractmethod
    def specialise(self, function: Any, types: tuple[Type, ...]) -> tuple[str, Type]:
        """Translate another `function` for arguments of these `types`. Returns its name and the type of its result."""

    @contextmanager
    def at(self, node: ast.expr | ast.stmt) -> Iterator[None]:
        """Whatever is refused or can fail within this block belongs to the line of `node`."""
        outer, self.line = self.line, self.line if self.is_inlining else node.lineno
        try:
            yield
        except Unsupported as error:
            error.line = error.line or self.line
            raise
        finally:
            self.line = outer

    def emit(self, statement: ir.Statement) -> None:
        """Add `statement` to the block that is being built."""
        self._statements.append(statement)

    @contextmanager
    def block(self) -> Iterator[list[ir.Statement]]:
        """Collect the statements that are emitted within this block in a list of their own."""
        outer, self._statements = self._statements, []
        try:
            yield self._statements
        finally:
            self._statements = outer

    def kernel(self, native: Any, result: Type, *arguments: Value) -> Value:
        """A call of the hand-written function `native` with `arguments`, which gives a value of type `result`."""
        return Value(kernel_call(native, lowered(result), *(each.node for each in arguments), line=self.line), result)

    def temporary(self) -> str:
        """A name for a variable that the user's code does not have."""
        return f"t{next(self._temporaries)}"

    def keep(self, value: Value) -> Value:
        """Evaluate `value` now, in a statement of its own, for use later or more than once."""
        if isinstance(value.node, ir.Constant):
            return value
        self.emit(ir.Assign(name := self.temporary(), value.node))
        return variable(name, value.type)

    def once(self, value: Value) -> tuple[Value, Value]:
        """For using `value` twice within one expression: what to evaluate first, and what to use after that."""
        if value.is_simple:
            return value, value
        name = self.temporary()
        return Value(ir.Bind(value.node.type, name, value.node), value.type), variable(name, value.type)
