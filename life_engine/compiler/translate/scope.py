"""What the translator knows while it works: about one function, and about the module it is writing."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.compiler import slots
from life_engine.compiler.jit import Native
from life_engine.compiler.native import machine
from life_engine.compiler.translate.kinds import Kind, Refused, Value
from life_engine.errors import Place, is_users
from life_engine.program import Reference
from life_engine.storage.table import Table
from life_engine.world import World

_HEADER = f"""\
# Generated from a model. `w` is the address of the slots, and an agent is a row of its table.
import math
import numpy as np
from numpy.typing import NDArray
from life_engine.compiler.jit import kernel, translated
from life_engine.compiler.native import machine
from life_engine.compiler.native.machine import checked_add, checked_mul, checked_sub
from life_engine.compiler.native.machine import fixed_float, fixed_int, set_float, set_int
from life_engine.compiler.translate.scope import Raised
ALWAYS = True
{"; ".join(f"load_{name} = machine.LOAD['{name}']" for name in machine.LOAD)}
{"; ".join(f"store_{name} = machine.STORE['{name}']" for name in machine.STORE)}
"""


class Raised(Exception):
    """A `raise` or a failed `assert` in translated code. Its argument is a position in `Unit.raises`."""


@dataclass
class Effects:
    """What a function, or one that it calls, can do."""

    writes: set[tuple[Table, str]] = field(default_factory=set)
    sees: set[tuple[Table, str]] = field(default_factory=set)  # fields read through a shadow
    queries: set[Table] = field(default_factory=set)
    calls: set[tuple[Table, int]] = field(default_factory=set)  # handlers, by number
    spawns: set[Table] = field(default_factory=set)
    removes: set[Table] = field(default_factory=set)
    claims: set[Table] = field(default_factory=set)
    references: set[Reference] = field(default_factory=set)
    edits: set[object] = field(default_factory=set)  # layers
    draws: bool = False

    @property
    def acts(self) -> bool:
        """Whether it needs the running agent's key."""
        return bool(self.draws or self.calls or self.spawns or self.claims or self.edits)

    def __or__(self, other: Effects) -> Effects:
        return Effects(*(getattr(self, each.name) | getattr(other, each.name) for each in fields(self)))


@dataclass(frozen=True)
class Function:
    """A function of the generated module, made for one set of argument types."""

    name: str
    result: Kind
    effects: Effects
    fails: bool
    place: Place
    line_slot: int


class Unit:
    """One generated module. It holds no text of the user's but names, which get a prefix."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.indexes = world.indexes
        self.lambdas: dict[object, Any] = {}  # those in agents' code, by their code
        self.functions: dict[object, Function] = {}  # a callee comes before its callers
        self.open: list[Any] = []  # the functions being translated, outermost first
        self.raises: list[Callable[[slots.Block], str]] = []
        self.definitions: list[str] = []
        self._imports: set[str] = set()
        self._numbers = itertools.count()

    def next_number(self) -> int:
        if (number := next(self._numbers)) >= slots.MAX_FUNCTIONS:
            raise Refused(f"a phase can use at most {slots.MAX_FUNCTIONS} functions")
        return number

    def native(self, function: Any) -> str:
        """The name under which the module knows a native function."""
        assert isinstance(function, Native)
        module, name = function.function.__module__, function.function.__name__
        alias = f"{module.rpartition('.')[2]}_{name}"
        self._imports.add(f"from {module} import {name} as {alias}")
        return alias

    def source(self) -> str:
        return "\n\n".join([_HEADER + "\n".join(sorted(self._imports)), *self.definitions]) + "\n"

    def frames(self, lines: NDArray[np.int64]) -> list[Place]:
        """The stack of the user's functions, from the lines that they noted."""
        active = ((each.place, lines.item(each.line_slot - slots.LINES)) for each in reversed(self.functions.values()))
        return [Place(place.file, line, place.function) for place, line in active if line and is_users(place.file)]


@dataclass
class Variables:
    """What passes over a function learn, until one learns nothing new."""

    kinds: dict[str, Kind] = field(default_factory=dict)
    doubtful: set[str] = field(default_factory=set)  # read where they may have no value yet
    result: Kind | None = None
    fails: bool = False


class Scope:
    """One pass over one function."""

    def __init__(self, unit: Unit, function: Any, variables: Variables, line_slot: int) -> None:
        self.unit, self.function, self.variables, self.line_slot = unit, function, variables, line_slot
        self.captured: dict[str, Value] = {}
        self.effects = Effects()
        self.lines: list[str] = []
        self.assigned: set[str] | None = set()  # surely have a value here; None where no path leads
        self.loops: list[Loop] = []
        self.refusal: Refused | None = None
        self.line = 0  # of the user's code that is being translated
        self.inlining = False  # an expression of the engine's, whose lines mean nothing to the user
        self._risky_line = 0
        self._depth = 1
        self._temporaries = itertools.count()

    def risky(self, code: str) -> str:
        """Note that some code can raise, so that the statement that holds it records its line first."""
        self._risky_line = self._risky_line or self.line
        self.variables.fails = True
        return code

    def call(self, native: Any, *arguments: object) -> str:
        code = f"{self.unit.native(native)}({', '.join(map(str, arguments))})"
        return self.risky(code) if native.fails else code

    def emit(self, code: str) -> None:
        if self._risky_line:
            self.lines.append("    " * self._depth + f"set_int(w, {self.line_slot}, {self._risky_line})")
            self._risky_line = 0
        self.lines.append("    " * self._depth + code)

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.emit(header)
        self._depth += 1
        length = len(self.lines)
        try:
            yield
            if len(self.lines) == length:
                self.emit("pass")
        finally:
            self._depth -= 1

    def temporary(self) -> str:
        return f"t{next(self._temporaries)}"

    def keep(self, value: Value) -> Value:
        """Evaluate now, for use later or more than once."""
        if value.literal is not None or value.code == "None":
            return value
        name = self.temporary()
        self.emit(f"{name} = {value.code}")
        return Value(name, value.kind)


@dataclass
class Loop:
    """A loop of the user's, which may be several nested ones in the generated code."""

    broken: str  # the flag that `break` sets
    exits: list[set[str] | None] = field(default_factory=list)  # what is assigned at each `break`
