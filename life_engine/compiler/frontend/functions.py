"""Translates a function for one set of argument types."""

from __future__ import annotations

import ast
import inspect
import itertools
from typing import Any

from life_engine.base.errors import CompileError, Place, is_user_code
from life_engine.compiler.frontend import expressions, statements
from life_engine.compiler.frontend.calls import source_of
from life_engine.compiler.frontend.names import local_name
from life_engine.compiler.frontend.scope import Environment, Inferred, Scope
from life_engine.compiler.frontend.types import Static, Type, Unsupported, has_value, lowered
from life_engine.compiler.frontend.values import Value, variable
from life_engine.compiler.ir.building import NOTHING
from life_engine.compiler.ir.types import NONE
from life_engine.compiler.ir.unit import Function
from life_engine.kernels import slots


def compile_error(place: Place, error: Unsupported) -> CompileError:
    """The user's view of an `error` at a `place` in their code."""
    return CompileError(f"{place}: {error}{'' if str(error).endswith(('.', '?')) else '.'}")


class FunctionTranslator:
    """Translates the functions of one unit, each once for each set of argument types.

    Attributes:
        functions: Those so far, by name. A function comes before the ones that call it.
    """

    def __init__(self, environment: Environment) -> None:
        """Start an empty unit in an `environment`."""
        self.environment = environment
        self.functions: dict[str, Function] = {}
        self._translated: dict[object, tuple[str, Type]] = {}
        self._open: list[Any] = []  # the functions that are being translated, outermost first
        self._numbers = itertools.count()

    def translate(
        self, function: Any, types: tuple[Type, ...], captured: dict[str, Value] | None = None
    ) -> tuple[str, Type]:
        """Add a function to the unit, unless it is there. Returns its name and the type of its result.

        Args:
            function: The Python function.
            types: Those of its arguments. Any further ones are those of its free variables, which are then passed too.
            captured: Values for names that come from outside the function.

        Raises:
            CompileError: The user's code cannot be compiled.
            Unsupported: A function of the engine was called wrongly. Its caller then names the line.
        """
        key = (function, types, tuple((captured or {}).items()))
        if key in self._translated:
            return self._translated[key]
        if function in self._open:
            raise Unsupported(f"{function.__name__}() calls itself, which cannot be compiled. Write a loop")
        code = function.__code__
        self._open.append(function)
        try:
            self._translated[key] = self._translate(function, types, captured or {})
        except Unsupported as error:
            if not is_user_code(code.co_filename):
                raise Unsupported(str(error)) from None
            raise compile_error(Place(code.co_filename, error.line or code.co_firstlineno), error) from None
        finally:
            self._open.pop()
        return self._translated[key]

    def _translate(self, function: Any, types: tuple[Type, ...], captured: dict[str, Value]) -> tuple[str, Type]:
        definition = source_of(function)
        if isinstance(definition, ast.Lambda):
            body: list[ast.stmt] = [ast.copy_location(ast.Return(definition.body), definition)]
        else:
            body = [*definition.body, ast.Return(None, lineno=definition.end_lineno or 0)]
        names = (*inspect.signature(function).parameters, *function.__code__.co_freevars)
        parameters = dict(zip(names, types, strict=False))
        if (number := next(self._numbers)) >= slots.MAX_FUNCTIONS:
            raise Unsupported(f"a phase can use at most {slots.MAX_FUNCTIONS} functions")

        inferred, before = Inferred(), None
        while inferred != before:
            before = Inferred(dict(inferred.variables), inferred.result)
            scope = FunctionScope(self, function, inferred)
            scope.captured = captured
            with scope.block() as block:
                for name, type in parameters.items():
                    given = variable(f"a_{name}", type) if has_value(type) else Value(NOTHING, type)
                    statements.set_variable(scope, name, given)
                statements.translate_body(scope, body)
        if scope.first_error:
            raise scope.first_error

        name, result = f"f{number}_{function.__name__.strip('<>')}", inferred.result or NONE
        self.functions[name] = Function(
            name,
            number,
            Place(function.__code__.co_filename, definition.lineno, function.__name__),
            {f"a_{each}": lowered(type) for each, type in parameters.items() if has_value(type)},
            {
                local_name(each): lowered(type)
                for each, type in inferred.variables.items()
                if not isinstance(type, Static)
            },
            lowered(result),
            tuple(block),
        )
        return name, result


class FunctionScope(Scope):
    """The Scope that joins the front end's modules."""

    def __init__(self, translator: FunctionTranslator, function: Any, inferred: Inferred) -> None:
        """Begin to read `function` for a `translator`, with the types that earlier readings have `inferred`."""
        super().__init__(translator.environment, function, inferred)
        self._translator = translator

    def value_of(self, node: ast.expr) -> Value:
        return expressions.value_of(self, node)

    def argument(self, node: ast.expr) -> Value:
        return expressions.argument(self, node)

    def specialise(self, function: Any, types: tuple[Type, ...]) -> tuple[str, Type]:
        return self._translator.translate(function, types)
