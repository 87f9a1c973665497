"""What the front end knows while it reads one function."""

from __future__ import annotations

import abc
import ast
import inspect
import itertools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from life_engine.base.errors import CompileError, Place, is_user_code
from life_engine.base.orders import Mode
from life_engine.base.schema import AgentLayerSchema
from life_engine.compiler.frontend.lookups import Lookups
from life_engine.compiler.frontend.types import Type, Unsupported, common_type, lowered, no_longer_new
from life_engine.compiler.frontend.values import Value, constant, variable
from life_engine.compiler.ir import nodes as ir
from life_engine.compiler.ir.building import NOTHING, kernel_call
from life_engine.compiler.ir.types import INT, NONE, AgentType
from life_engine.kernels import slots
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.source import definition_of


def local_name(name: str) -> str:
    """The user's variable `name` in the intermediate form, where it must not meet a temporary."""
    return f"v_{name}"


class Environment:
    """What all functions of a unit share.

    Attributes:
        world: The template world, in which the model's layers and their slots are found.
        layers: The layers of agents and of edges, by name.
        links: The layers of links, by name.
        lookups: What has been read from Python's objects.
        lambdas: A function for each lambda in agents' code, by the identity of its code.
        mode: The rules under which the code will run.
        acting: The layers whose agents take the turns.
        is_debugging: Whether the code is only checked, and will run as Python. It may then call `print`.
        tables: The NumPy arrays that the code uses as constants, each with a copy of its own, by their identities.
        moves: The places at which the user's code assigns a position in a turn, each with its number from 1.
        sums_read: For each tally whose present sums are read, and each layer whose links are counted, such a place.
        latest_call: The place in the user's code of the call that was translated last.
    """

    def __init__(self, world: WorldAccess, mode: Mode, acting: tuple[str, ...], *, is_debugging: bool) -> None:
        """Translate in the template `world`, for the `mode`, `acting` layers and `is_debugging` described above."""
        self.world, self.mode, self.acting, self.is_debugging = world, mode, acting, is_debugging
        self.tables: dict[int, tuple[NDArray[Any], NDArray[Any]]] = {}
        self.moves: dict[Place, int] = {}
        self.sums_read: dict[str, Place] = {}
        self.latest_call = Place("", 0)
        self.layers: dict[str, AgentLayerSchema] = {layer.name: layer for layer in world.schema.tabled_layers}
        self.links = {each.name: each for each in world.schema.link_layers}
        self.lookups = Lookups()
        self.lambdas: dict[int, Any] = {}

    def agent_type(self, layer: str, *, real: bool = False, optional: bool = False) -> AgentType:
        """The type of an agent of `layer`: the `real` one whose code runs or a shadow, and None too if `optional`.

        In a turn, all agents are real.
        """
        return AgentType(layer, self.layers[layer].agent.__name__, real or self.is_live(layer), optional)

    def class_of(self, type: AgentType) -> Any:
        """The user's class for an agent, an edge or a link of this `type`."""
        return self.links[type.layer].link if type.is_link else self.layers[type.layer].agent

    def is_live(self, layer: str) -> bool:
        """Whether the code sees the agents of `layer` as they are now. Edges never change."""
        return self.mode is not Mode.SIMULTANEOUS and layer in self.world.tables

    def index_of(self, layer: str) -> Value:
        """The address of the index block of `layer`."""
        return constant(self.world.indexes[layer].block)

    @property
    def control(self) -> Value:
        """The address of the control block."""
        return constant(self.world.slots.control)

    @property
    def scratch(self) -> Value:
        """The address of the arena for the lists of one turn."""
        return Value(ir.BlockAddress(INT, slots.SCRATCH), INT)

    @property
    def is_portable(self) -> bool:
        """Whether the code uses the engine's own elementary functions."""
        return self.world.schema.portable

    @property
    def is_local(self) -> Value:
        """Whether the order is "local", as the kernels of turns take it."""
        return constant(self.mode is Mode.LOCAL)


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
        host: The Python function in which that line lies.
        is_in_comprehension: Whether a part of a comprehension is being read, whose variables are all `captured`.
        is_inlining: Whether an expression of the engine's is being read, whose lines mean nothing to the user.
        is_reachable: False after a statement that never lets the next one run, such as `return`.
        open_loops: For each loop around the current statement, whether a `break` leaves it.
        first_error: The first thing that could not be translated in this reading.
    """

    def __init__(self, environment: Environment, function: Any, inferred: Inferred) -> None:
        """Begin to read `function` in an `environment`, with the types that earlier readings have `inferred`."""
        self.environment, self.function, self.inferred = environment, function, inferred
        self.captured: dict[str, Value] = {}
        self.line, self.host = 0, function
        self.is_in_comprehension = False
        self.is_inlining = False
        self.is_reachable = True
        self.open_loops: list[bool] = []
        self.first_error: Unsupported | CompileError | None = None
        self._statements: list[ir.Statement] = []
        self._temporaries, self.prefix = itertools.count(), "t"

    @abc.abstractmethod
    def value_of(self, node: ast.expr) -> Value:
        """Translate the expression `node`."""

    @abc.abstractmethod
    def argument(self, node: ast.expr) -> Value:
        """Translate `node` as the argument of a call, where a lambda or a list display is allowed too."""

    @abc.abstractmethod
    def condition(self, node: ast.expr) -> Value:
        """Translate the expression `node`, of which only the truth matters."""

    @abc.abstractmethod
    def specialise(self, function: Any, types: tuple[Type, ...]) -> tuple[str, Type]:
        """Translate another `function` for arguments of these `types`. Returns its name and the type of its result."""

    @abc.abstractmethod
    def call(self, function: Any, *arguments: Value) -> Value:
        """A call of one of the engine's Python functions, which `function` is, with these `arguments`."""

    @abc.abstractmethod
    def call_built(self, key: Hashable, build: Callable[..., Value], *arguments: Value) -> Value:
        """A call with `arguments` of a function that has no source, for statements that stand within an expression.

        `build` takes a new scope and the parameters, emits the body, and gives the result. `key` names what it builds.
        """

    @property
    def parameters(self) -> set[str]:
        """The names of the function's parameters to which it never assigns."""
        names = (each for each in ast.walk(definition_of(self.function)) if isinstance(each, ast.Name))
        assigned = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        return inspect.signature(self.function).parameters.keys() - assigned

    @property
    def place(self) -> Place:
        """The line that is being read."""
        return Place(self.host.__code__.co_filename, self.line, self.host.__name__)

    @property
    def users_place(self) -> Place:
        """The line that is being read, or within the engine's own code the user's line that has called it."""
        return self.place if is_user_code(self.place.file) else self.environment.latest_call

    @property
    def reads_engine_code(self) -> bool:
        """Whether the code is the engine's own, in which a branch that cannot be taken is not translated."""
        return not is_user_code(self.function.__code__.co_filename)

    @contextmanager
    def names_of(self, function: Any, captured: dict[str, Value], *, is_inlining: bool) -> Iterator[None]:
        """Within this block, read code of another `function`, whose variables are all `captured`.

        It is an expression of the engine's if `is_inlining`, and otherwise a comprehension.
        """
        outer = self.function, self.captured, self.is_inlining, self.is_in_comprehension, self.host
        self.function, self.captured, self.is_inlining, self.is_in_comprehension = (
            function,
            captured,
            is_inlining,
            not is_inlining,
        )
        self.host = self.host if is_inlining else function
        try:
            yield
        finally:
            self.function, self.captured, self.is_inlining, self.is_in_comprehension, self.host = outer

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

    def widen(self, name: str, type: Type) -> Type:
        """Let the variable `name` hold a value of `type` too. Returns the variable's type."""
        variables = self.inferred.variables
        variables[name] = no_longer_new(common_type([variables.get(name, type), type], f'"{name}"'))
        return variables[name]

    def temporary(self) -> str:
        """A name for a variable that the user's code does not have."""
        return f"{self.prefix}{next(self._temporaries)}"

    def keep(self, value: Value) -> Value:
        """Evaluate `value` now, in a statement of its own, for use later or more than once."""
        if isinstance(value.node, ir.Constant):
            return value
        if value.node.type is NONE:
            self.emit(ir.Evaluate(value.node))
            return Value(NOTHING, value.type)
        self.emit(ir.Assign(name := self.temporary(), value.node))
        return variable(name, value.type)

    def once(self, value: Value) -> tuple[Value, Value]:
        """For using `value` twice within one expression: what to evaluate first, and what to use after that."""
        if value.is_simple:
            return value, value
        name = self.temporary()
        return Value(ir.Bind(value.node.type, name, value.node), value.type), variable(name, value.type)
