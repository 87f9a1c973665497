"""Makes `math` and `**` portable in a model's code that runs as Python: hooks, indicators and interpreted agents.

Python has no way to replace `**` for floats. So each function of the model that needs it is compiled again from its
source, with calls that ask whether a portable run is calling. Any other caller gets the same results as before.
"""

from __future__ import annotations
import __future__

import ast
import contextlib
import copy
import dis
import functools
import linecache
import math
import operator
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import CodeType
from typing import Any, TypeVar

from life_engine.base.errors import Place
from life_engine.base.schema import ModelSchema
from life_engine.kernels.portable import FUNCTIONS
from life_engine.modelling.lint.model_code import ModelCode

T = TypeVar("T")

IS_PORTABLE = ContextVar("is_portable", default=False)  # whether the model's code that is running is of a portable run
_PLACEHOLDER = "<portable arithmetic>"  # a constant in the source, which becomes `Arithmetic` in the code


def call(portable: bool, code: Callable[..., T], *arguments: Any) -> T:
    """Call a model's `code` with `arguments`, for a run that is `portable` or not."""
    before = IS_PORTABLE.set(portable)
    try:
        return code(*arguments)
    finally:
        IS_PORTABLE.reset(before)


def _replacing(python: Callable[..., Any], own: Callable[..., float], *counts: int) -> Callable[..., Any]:
    """`own` in place of `python`, for so many arguments. Python's is called too, for its errors and its type."""

    def replaced(*arguments: Any, **keywords: Any) -> Any:
        result = python(*arguments, **keywords)
        if isinstance(result, float) and len(arguments) in counts:
            with contextlib.suppress(OverflowError, TypeError):  # an argument is no float, and cannot become one
                return type(result)(own(*map(float, arguments)))
        return result

    return replaced


def _log(x: float, base: float | None = None) -> float:
    return FUNCTIONS["log"](x) if base is None else FUNCTIONS["log"](x) / FUNCTIONS["log"](base)


def _replacements() -> Iterator[tuple[Any, Callable[..., float], tuple[int, ...]]]:
    """Each function of Python's, with the portable one and the numbers of arguments that this takes."""
    for name, own in FUNCTIONS.items():
        if name != "log":
            yield getattr(math, name), own, (2 if name in ("atan2", "hypot", "pow") else 1,)
    yield math.log, _log, (1, 2)
    yield from ((each, FUNCTIONS["pow"], (2,)) for each in (pow, operator.pow, operator.ipow))


_REPLACED = {id(python): _replacing(python, own, *counts) for python, own, counts in _replacements()}


class Arithmetic:
    """What the rewritten code calls."""

    power = operator.pow

    @staticmethod
    def chosen(function: Any) -> Any:
        """The portable form of `function` if it has one and a portable run is calling, or else `function` itself."""
        return _REPLACED.get(id(function), function) if IS_PORTABLE.get() else function

    @staticmethod
    def exponent(given: Any) -> Any:
        """What stands on the right of `**=` for the exponent that is `given`."""
        return _Exponent(given) if IS_PORTABLE.get() and isinstance(given, int | float) else given


class _Exponent:
    """Takes over `**=`, whose target may be evaluated only once."""

    def __init__(self, value: float) -> None:
        self._value = value

    def __rpow__(self, base: Any) -> Any:
        return _REPLACED[id(operator.ipow)](base, self._value)

    def __array_ufunc__(self, function: Any, _: str, base: Any, __: object, **keywords: Any) -> Any:
        return self.__rpow__(base) if isinstance(base, float) else function(base, self._value, **keywords)


def _member(name: str) -> ast.expr:
    return ast.Attribute(ast.Constant(_PLACEHOLDER), name, ast.Load())


def _called(name: str, argument: ast.expr) -> ast.expr:
    return ast.Call(_member(name), [argument], [])


class _Rewriter(ast.NodeTransformer):
    """Wraps each power, and each name or attribute that may stand for a function in `_REPLACED`."""

    def __init__(self, names: frozenset[str]) -> None:
        self._names = names

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.pattern):  # it may hold only plain names
            return node
        self.generic_visit(node)
        match node:
            case ast.BinOp(left, ast.Pow(), right):
                return ast.copy_location(ast.Call(_called("chosen", _member("power")), [left, right], []), node)
            case ast.AugAssign(op=ast.Pow()):
                node.value = _called("exponent", node.value)
            case ast.Name(name, ast.Load()) | ast.Attribute(_, name, ast.Load()) if name in self._names:
                return ast.copy_location(_called("chosen", node), node)
        return node


def _all_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _all_in(constant)


def _filled(code: CodeType) -> CodeType:
    constants = (
        _filled(each) if isinstance(each, CodeType) else Arithmetic if _is_placeholder(each) else each
        for each in code.co_consts
    )
    return code.replace(co_consts=tuple(constants))


def _is_placeholder(constant: object) -> bool:
    return isinstance(constant, str) and constant == _PLACEHOLDER


def _is_rewritten(code: CodeType) -> bool:
    return any(constant is Arithmetic for each in _all_in(code) for constant in each.co_consts)


def _outline(code: CodeType) -> tuple[Any, ...]:
    """What stays the same when the same source is compiled again, whether as a file or as a notebook's cell."""
    constants = [_outline(each) if isinstance(each, CodeType) else repr(each) for each in code.co_consts]
    places = frozenset(code.co_positions()) if code.co_name == "<lambda>" else None
    return code.co_name, code.co_firstlineno, code.co_names, code.co_varnames, code.co_freevars, places, *constants


@functools.lru_cache(64)
def _compiled_again(text: str, file: str, flags: int, names: frozenset[str]) -> dict[tuple[Any, ...], CodeType]:
    """The new code of each function in a file, by the outline of its old code."""
    with warnings.catch_warnings(action="ignore"):  # they were given when it was imported
        try:
            tree = ast.parse(text)
            changed = ast.fix_missing_locations(_Rewriter(names).visit(copy.deepcopy(tree)))
            old, new = (compile(each, file, "exec", flags, dont_inherit=True) for each in (tree, changed))
        except SyntaxError:
            return {}
    return {
        _outline(before): after
        for before, after in zip(_all_in(old), _all_in(_filled(new)), strict=False)
        if (before.co_qualname, before.co_firstlineno) == (after.co_qualname, after.co_firstlineno)
    }


def _may_need_it(code: CodeType, names: frozenset[str]) -> bool:
    return any(
        not names.isdisjoint(each.co_names) or any(step.argrepr in ("**", "**=") for step in dis.get_instructions(each))
        for each in _all_in(code)
    )


def make_portable(schema: ModelSchema) -> list[tuple[Place, str]]:
    """Give new code to each function of the model with this `schema` that needs it.

    Returns the place and a warning for each that cannot get any.
    """
    model, missed = ModelCode(schema, [each.link for each in schema.link_layers]), []
    for function in model.functions.keys() - model.compiled_by_numba:
        if _is_rewritten(code := function.__code__):
            continue
        space = function.__globals__
        names = frozenset([*FUNCTIONS, *(name for name, value in list(space.items()) if id(value) in _REPLACED)])
        flags = code.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        text = "".join(linecache.getlines(code.co_filename, space))
        if new := _compiled_again(text, code.co_filename, flags, names).get(_outline(code)):
            function.__code__ = new if _is_rewritten(new) else code
        elif _may_need_it(code, names):
            problem = f'The source of "{code.co_name}" is missing or has changed, so its math and ** are not portable'
            missed.append((Place(code.co_filename, code.co_firstlineno), f"{problem}. Import it again from a file."))
    return missed
