"""The Python functions that stand for scripts, which the engine compiles or interprets like a model's own.

They are written from checked trees. No word or number of a script appears in their text: each constant is a global.
"""

from __future__ import annotations

import itertools
import linecache
import re
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from life_engine.base.errors import ModelError
from life_engine.behaviour.agents.publishing import Publication
from life_engine.behaviour.kernels import memory
from life_engine.behaviour.language.syntax import Location
from life_engine.behaviour.language.tree import Constant, Expression, Operation
from life_engine.behaviour.language.vocabulary import ValueType
from life_engine.kernels import outbox
from life_engine.modelling import queries
from life_engine.modelling.access import WorldAccess

_serial = itertools.count()
_NATIVE = ("whole", "real", "current", "add_one", "put_whole", "put_real")
_INFIX = {"=": "==", "mod": "%"}


class Source:
    """Collects generated Python functions, and remembers which place in a script each line comes from.

    Attributes:
        globals: The names that the code can use. After `load`, they include the functions.
        location: The place in a script that the next lines stand for, or None.
    """

    def __init__(self, world: WorldAccess, publication: Publication) -> None:
        """Start empty, for code that runs in `world` and uses the enums of `publication`."""
        self.world, self._publication, self._file = world, publication, f"<scripts {next(_serial)}>"
        self.globals: dict[str, Any] = {name: getattr(memory, name) for name in _NATIVE}
        self.globals |= {"__name__": "scripts", "control": world.slots.control}
        self.globals |= {"reserve": outbox.reserve, "shadow": queries.shadow}
        self.location: Location | None = None
        self._finished: list[tuple[str, Location | None]] = []
        self._lines: list[tuple[str, Location | None]] = []
        self._depth = 0
        self._names = itertools.count()
        self._enum_encoders: dict[ValueType, str] = {}

    def emit(self, code: str) -> None:
        """Add one line of `code` at the present indentation."""
        self._lines.append(("    " * self._depth + code, self.location))

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        """Add the line `header`, and indent the lines that are added inside the `with` block."""
        self.emit(header)
        self._depth += 1
        length = len(self._lines)
        yield
        if len(self._lines) == length:
            self.emit("pass")
        self._depth -= 1

    @contextmanager
    def function(self, *parameters: str) -> Iterator[str]:
        """Write a function with these `parameters`, and yield its name. It may be begun in the middle of another."""
        outer, name = (self._lines, self._depth, self.location), f"script_{next(self._names)}"
        self._lines, self._depth = [], 0
        with self.block(f"def {name}({', '.join(parameters)}):"):
            yield name
        self._finished += self._lines
        self._lines, self._depth, self.location = outer

    def name_for(self, thing: object) -> str:
        """Store `thing` as a new global, and return the name by which the code can refer to it."""
        self.globals[name := f"c{next(self._names)}"] = thing
        return name

    def constant(self, constant: Constant) -> str:
        """The code for the value of `constant`."""
        if constant.type.kind == "enum":
            return self.name_for(self._members(constant.type)[constant.type.choices.index(str(constant.value))])
        return "None" if constant.value is None else self.name_for(constant.value)

    def _members(self, type: ValueType) -> tuple[Any, ...]:
        return self._publication.enums[type].members

    def operation(self, operation: Operation, code_of: Callable[[Expression], str]) -> str:
        """The code for `operation`. `code_of` gives the code for each operand."""
        operator, codes = operation.operator, [code_of(each) for each in operation.operands]
        if operation.operands[0].type.kind == "agent":
            ids = [self._word(code, each.type) for code, each in zip(codes, operation.operands, strict=True)]
            return f"({ids[0]} >= 0)" if operator == "present" else f"({ids[0]} == {ids[1]})"
        if operator in ("float", "abs") or (operator in ("min", "max") and len(codes) > 1):
            return f"{operator}({', '.join(codes)})"
        if len(codes) == 1:
            return f"({operator} {codes[0]})" if operator in ("not", "-") else codes[0]
        return f"({f' {_INFIX.get(operator, operator)} '.join(codes)})"

    def loaded(self, address: str, place: int, type: ValueType) -> str:
        """The code that reads a value of this `type` from word `place` at `address`, where Python has put it.

        For an agent, the word holds its row.
        """
        word = f"{'real' if type.kind == 'float' else 'whole'}({address}, {place})"
        if type.kind == "agent":
            return f"shadow({self.name_for(self.world.layers[type.name])}, {word})"
        if type.kind == "enum":
            return f"{self.name_for(self._members(type))}[{word}]"
        return f"({word} != 0)" if type.kind == "bool" else word

    def store(self, address: str, place: int, code: str, type: ValueType) -> None:
        """Add a line that writes the value of `code`, of this `type`, to word `place` at `address`.

        Python reads it there. For an agent, the word holds its id.
        """
        self.emit(f"put_{'real' if type.kind == 'float' else 'whole'}({address}, {place}, {self._word(code, type)})")

    def _word(self, code: str, type: ValueType) -> str:
        if type.kind == "agent":
            return "-1" if code == "None" else "self.id" if code == "self" else f"(-1 if {code} is None else {code}.id)"
        if type.kind == "enum" and type not in self._enum_encoders:
            with self.function("member") as self._enum_encoders[type]:
                for number, member in enumerate(self._members(type)):
                    with self.block(f"if member == {self.name_for(member)}:"):
                        self.emit(f"return {number}")
                self.emit("return 0")
        if type.kind == "enum":
            return f"{self._enum_encoders[type]}({code})"
        return f"(1 if {code} else 0)" if type.kind == "bool" else code

    def load(self) -> None:
        """Define the functions among the globals. The translator finds their text in `linecache`."""
        lines = [f"{line}\n" for line, _ in self._finished]
        linecache.cache[self._file] = (0, None, lines, self._file)
        weakref.finalize(self, linecache.cache.pop, self._file, None)
        exec(compile("".join(lines), self._file, "exec"), self.globals)

    def explained(self, error: ModelError) -> ModelError:
        """A copy of `error` that names places in the scripts instead of lines of the generated functions."""

        def place(line: str) -> str:
            return str(self._finished[int(line) - 1][1] or "a script")

        message = re.sub(rf"{self._file}, line (\d+)", lambda found: place(found[1]), error.message)
        trace = re.sub(rf'File "{self._file}", line (\d+).*\n.*', lambda found: f"In {place(found[1])}", error.trace)
        return type(error)(message, trace)
