"""Writes one function, and all that is compiled with it, as a module of LLVM's text."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

from life_engine.native.definitions import Definition, InLanes
from life_engine.native.expressions import ExpressionWriter
from life_engine.native.instructions import METADATA, Code, Globals, returned_type
from life_engine.native.lanes import write_in_lanes
from life_engine.native.statements import StatementWriter
from life_engine.native.values import (
    BOOL,
    FLOAT,
    INT,
    Number,
    Type,
    Value,
    assembled,
    constant,
    numbers_of,
    scalars_of,
)


class Module:
    """Defines a function under its symbol, and under that symbol with ".words" a way for Python to call it.

    The second takes the addresses of two arrays of 8-byte words, with the numbers of the arguments and of the result.

    Attributes:
        needs: The shared functions that it calls, which must be loaded before it.
    """

    def __init__(self, root: Definition, symbol_of: Callable[[Definition], str]) -> None:
        """Write the function `root`. `symbol_of` names it and each shared function. Raises Unsupported."""
        self.needs: list[Definition] = []
        self._shared, self._symbol_of = Globals(), symbol_of
        self._names = {root: f'@"{symbol_of(root)}"'}
        self._can_fail: dict[Definition, bool] = {}
        self._functions: list[str] = []
        self._define(root, "", "noinline")
        self._define_entry(root)

    def text(self) -> str:
        """The whole module."""
        errors = (
            f'{name} = private constant [{len(text) + 1} x i8] c"{"".join(map(_escaped, text))}\\00"'
            for text, name in self._shared.errors.items()
        )
        return "\n".join([*errors, *self._shared.declarations.values(), *self._functions, METADATA])

    def _define(self, definition: Definition, linkage: str, attributes: str) -> None:
        parameters = [Number(type, f"%a{at}") for at, type in enumerate(scalars_of(definition.parameters))]
        arguments = assembled(definition.parameters, iter(parameters))
        assert isinstance(arguments, tuple)
        code = (
            write_in_lanes(definition, self._shared, arguments)
            if isinstance(definition, InLanes)
            else self._body(definition, arguments)
        )
        self._can_fail[definition] = code.can_fail
        head = f"{returned_type(definition.result)} {self._names[definition]}({', '.join(map(str, parameters))})"
        self._functions.append(f"define {linkage} {head} nounwind {attributes} {{\n{code.text()}\n}}")

    def _body(self, definition: Definition, arguments: tuple[Value, ...]) -> Code:
        types: dict[Hashable, Type] = {}
        while True:
            code = Code(self._shared, definition.result)
            expressions = ExpressionWriter(definition, code, types, partial(self._call, code))
            StatementWriter(definition, expressions).write(arguments)
            if not expressions.has_widened:
                return code

    def _call(self, code: Code, _: object, callee: Definition, arguments: Value) -> Value:
        if callee not in self._names:
            if callee.is_shared:
                name = self._names[callee] = f'@"{self._symbol_of(callee)}"'
                types = ", ".join(each.value for each in scalars_of(callee.parameters))
                self._shared.declarations[name] = f"declare {returned_type(callee.result)} {name}({types}) nounwind"
                self.needs.append(callee)
            else:
                self._names[callee] = f'@"{callee.function.__name__}.{len(self._names)}"'
                self._define(callee, "internal", "alwaysinline" if callee.is_inlined else "noinline")
        return code.call_native(
            self._names[callee], callee.result, arguments, can_fail=self._can_fail.get(callee, True)
        )

    def _define_entry(self, root: Definition) -> None:
        code, given, returned = Code(self._shared, None), Number(INT, "%given"), Number(INT, "%returned")
        arguments = tuple(
            code.as_type(code.load("float64" if type is FLOAT else "int64", given, constant(at), "any"), type)
            for at, type in enumerate(scalars_of(root.parameters))
        )
        for at, each in enumerate(numbers_of(code.call_native(self._names[root], root.result, arguments))):
            word = code.as_type(each, INT) if each.type is BOOL else each
            code.store("float64" if word.type is FLOAT else "int64", returned, constant(at), word, "any")
        code.leave(None)
        name = f'@"{self._symbol_of(root)}.words"'
        self._functions.append(f"define {{ptr}} {name}({given}, {returned}) nounwind {{\n{code.text()}\n}}")


def _escaped(character: str) -> str:
    return f"\\{ord(character):02X}" if character in '"\\' else character
