"""Writes one Python function from checked expressions.

Only these reach the code: numbers, the operators of the tables below, and names that matched IDENTIFIER.
"""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterator
from contextlib import contextmanager

from life_engine.automata.expressions import ORDERINGS, Call, Expression, Name, Number, OverNeighbours
from life_engine.automata.framework import DRAWS, PHASE, ProcessModel
from life_engine.base.expressions.operations import OPERATIONS

VOCABULARY = ("draw", "given", "neighbour", "occurs", "place", "side", "value", "way")
_TAKEN = {*VOCABULARY, *keyword.kwlist, "grid", "cell", "state", "out", "other", "k", "np", "range", "abs", "float"}
_CONSTANTS = {"true": "True", "false": "False", "infinity": "np.inf", "nodata": "np.nan", "pi": "np.pi", "time": "time"}
_PLACE = ("x", "y", "cell_size", "row", "column", "rows", "columns")
_WAY = ("distance", "bearing")

# How tightly each kind of expression binds.
CHOICE, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGNED, ATOM = range(9)
_INFIX = {"or": OR, "and": AND, "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT}
_INFIX |= dict.fromkeys((*ORDERINGS, "==", "!="), COMPARISON)
_NUMPY = {name: operation.numpy for name, operation in OPERATIONS.items()} | {"^": "power", "round": "rint"}

# For each summary of the neighbours: what it starts from, and what it does with a value.
_SUMMARIES = {
    "any": ("False", "{it} = {it} or {value}"),
    "all": ("True", "{it} = {it} and {value}"),
    "count": ("0.0", "{it} += 1.0 if {value} else 0.0"),
    "sum": ("0.0", "{it} += {value}"),
    "mean": ("0.0", "{it}, {it}_count = {it} + {value}, {it}_count + 1.0"),
    "least": ("np.inf", "{it} = np.minimum({it}, {value})"),
    "most": ("-np.inf", "{it} = np.maximum({it}, {value})"),
    "pick": ("np.nan", "{it}, {it}_score = {value}, {score}"),
}


def local(name: str) -> str:
    """The Python name for a user's `name`. One that generated code needs itself gets an underscore at the end.

    A user's name never ends in an underscore, so the result is free. Raises ValueError if it is not an identifier.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise ValueError(f"{name!r} was not checked")
    return f"{name}_" if name in _TAKEN or name.startswith("PHASE_") else name


class Function:
    """Collects the lines of one generated rule.

    Where a method takes `theirs`, True reads the values of the current neighbour in place of the cell's own. Where it
    takes `line`, that line of the automaton's text is noted in a comment.

    Args:
        model: The automaton.
        moving_from_state: Whether continuous variables are read from the rule's argument `state`, not from the grid.
        first_site: The calls of `random()` are numbered after this, so that each draws from a stream of its own.
    """

    def __init__(self, model: ProcessModel, *, moving_from_state: bool = False, first_site: int = 0) -> None:
        self._model, self._from_state, self.sites = model, moving_from_state, first_site
        self._definitions = {each.name: each.value for each in model.definitions}
        self._loads: dict[str, str] = {}
        self._lines: list[str] = []
        self._scopes: list[set[str]] = [set()]  # the locals that hold a definition's or a neighbour's value
        self._temporaries = 0
        self._in_loop = False
        self.assigned: set[str] = set()  # the variables that need no loading

    def write(self, code: str, line: int | None = None) -> None:
        """Add one line of `code` at the current indentation."""
        self._lines.append("    " * len(self._scopes) + code + (f"  # line {line}" if line else ""))

    @contextmanager
    def block(self, head: str, line: int | None = None) -> Iterator[None]:
        """Write `head`, such as "if x", and indent what is written inside the `with` block."""
        self.write(f"{head}:", line)
        self._scopes.append(set())
        yield
        self._scopes.pop()

    def forget(self) -> None:
        """Have definitions and neighbours' values computed anew, since an assignment may have changed them."""
        for scope in self._scopes:
            scope.clear()

    def source(self, name: str, job: str) -> str:
        """The whole text of the function, called `name`, with `job` as its docstring."""
        loads = [f"    {target} = {code}" for target, code in self._loads.items()]
        return "\n".join([f"def {name}(grid, cell, time, state, out):", f'    """{job}"""', *loads, *self._lines])

    def _read(self, name: str, cell: str) -> str:
        model = self._model
        for row, each in enumerate(model.state):
            if each.name == name:
                if each.continuous and self._from_state:
                    return f"state[{row - 1}]"
                return f"value(grid, {row}, {cell})" + " != 0.0" * (each.type == "truth")
        listed = {"given": model.given, "side": model.discrete.wait_until, "occurs": model.discrete.events}
        for function, items in listed.items():
            if name in (names := [each.name for each in items]):
                return f"{function}(grid, {names.index(name)}, {cell})"
        return f"way(grid, k)[{_WAY.index(name)}]" if name in _WAY else f"place(grid, {cell})[{_PLACE.index(name)}]"

    def name(self, name: str, *, theirs: bool = False) -> str:
        """The Python text for the value called `name`. Code that loads or computes it is added if needed."""
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        target = f"neighbour__{local(name)}" if theirs else local(name)
        if not (theirs or name in self._definitions or name in _WAY):
            if name not in self.assigned:
                self._loads.setdefault(target, self._read(name, "cell"))
        elif not any(target in scope for scope in self._scopes):
            definition = self._definitions.get(name)
            self.write(
                f"{target} = {self.code(definition, theirs=theirs) if definition else self._read(name, 'other')}"
            )
            self._scopes[-1].add(target)
        return target

    def code(self, node: Expression, binding: int = CHOICE, *, theirs: bool = False) -> str:
        """The Python text of the expression `node`, after writing whatever must be computed before it.

        It is put in brackets if it binds less tightly than `binding`.
        """
        text, own = self._expression(node, theirs)
        return f"({text})" if own < binding else text

    def _expression(self, node: Expression, theirs: bool) -> tuple[str, int]:
        if isinstance(node, Number):
            return repr(node.value), ATOM
        if isinstance(node, OverNeighbours):
            return self._summary(node), ATOM
        if isinstance(node, Call):
            return self._call(node, theirs)
        theirs = theirs or node.of_neighbour
        if node.name in self._model.phases:
            return f"{self.name(PHASE, theirs=theirs)} == PHASE_{local(node.name)}", COMPARISON
        return self.name(node.name, theirs=theirs), ATOM

    def _cannot_raise(self, divisor: Expression) -> bool:
        """Whether `/` is safe with this divisor.

        Python raises when it divides two floats of its own by 0. NumPy gives infinity, as compiled code does.
        """
        outside = {"distance", "cell_size", *(each.name for each in self._model.given)}
        return (
            divisor.value != 0 if isinstance(divisor, Number) else isinstance(divisor, Name) and divisor.name in outside
        )

    def _call(self, node: Call, theirs: bool) -> tuple[str, int]:
        def part(number: int, binding: int = CHOICE) -> str:
            return self.code(node.arguments[number], binding, theirs=theirs)

        function, count = node.function, len(node.arguments)
        if function in _INFIX and (function != "/" or self._cannot_raise(node.arguments[1])):
            binding = _INFIX[function]
            return f"{part(0, binding + (binding == COMPARISON))} {function} {part(1, binding + 1)}", binding
        match function:
            case "not":
                return f"not {part(0, NOT)}", NOT
            case "negative":
                return f"-{part(0, ATOM)}", SIGNED
            case "if":
                return f"{part(1, OR)} if {part(0, OR)} else {part(2)}", CHOICE
            case "in":
                if not (sought := part(0)).isidentifier():
                    self._temporaries += 1
                    self.write(f"{(name := f'sought__{self._temporaries}')} = {sought}")
                    sought = name
                return " or ".join(f"{sought} == {part(number, SUM)}" for number in range(1, count)), OR
            case "^" if node.arguments[1] == Number(value=2):
                return f"np.square({part(0)})", ATOM
            case "known":
                return f"not np.isnan({part(0)})", NOT
            case "random":
                self.sites += 1
                site = f"{self.sites << 10} + k" if self._in_loop else self.sites << 10
                return f"draw(grid, cell, {self.name(DRAWS)}, {site})", ATOM
        text = part(0)
        for number in range(1, count):
            text = f"np.{_NUMPY[function]}({text}, {part(number)})"
        return (text if count > 1 else f"np.{_NUMPY[function]}({text})"), ATOM

    def _summary(self, node: OverNeighbours) -> str:
        self._temporaries += 1
        it, (start, update) = f"{node.function}__{self._temporaries}", _SUMMARIES[node.function]
        self.write(f"{it} = {start}")
        if node.function in ("mean", "pick"):
            self.write(f"{it}_count = 0.0" if node.function == "mean" else f"{it}_score = -np.inf")
        self._in_loop = True
        with self.block(f"for k in range({len(self._model.coordinator.partners)})"):
            self.write("other = neighbour(grid, cell, k)")
            with self.block("if other < 0"):
                self.write("continue")
            if node.where:
                with self.block(f"if not {self.code(node.where, NOT)}"):
                    self.write("continue")
            value, *scores = (self.code(each, PRODUCT) for each in node.arguments)
            if scores:
                with self.block(f"if {scores[0]} > {it}_score"):
                    self.write(update.format(it=it, value=value, score=scores[0]))
            else:
                self.write(update.format(it=it, value=value))
        self._in_loop = False
        return f"np.divide({it}, {it}_count)" if node.function == "mean" else it
