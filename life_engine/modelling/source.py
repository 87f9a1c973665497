"""Finds the syntax tree of a Python function, and the variables it takes from outside."""

from __future__ import annotations

import ast
import contextlib
import functools
import inspect
import linecache
from typing import Any

Definition = ast.FunctionDef | ast.Lambda


class SourceNotFound(Exception):
    """A function has no source file, or that file has been edited since it was imported."""


@functools.lru_cache(maxsize=64)
def _definitions(text: str) -> list[Definition]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef | ast.Lambda)]


def definition_of(function: Any) -> Definition:
    """The syntax tree of the `def` or `lambda` that defines `function`. It is cached, so do not change it.

    Raises:
        SourceNotFound: The function has no source file, or is no longer at its place in that file.
        SyntaxError: The file has been edited, and cannot be parsed any more.
    """
    code = function.__code__
    linecache.checkcache(code.co_filename)
    text = "".join(linecache.getlines(code.co_filename, function.__globals__))
    spans = [
        ((a, c), (b, d)) for a, b, c, d in code.co_positions() if a and b and c is not None and d and (a, c) != (b, d)
    ]

    def fits(node: Definition) -> bool:
        if isinstance(node, ast.FunctionDef):
            first_line = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
            return (node.name, first_line) == (code.co_name, code.co_firstlineno)
        start, end = (node.lineno, node.col_offset), (node.end_lineno or 0, node.end_col_offset or 0)
        is_lambda = code.co_name == "<lambda>" and node.lineno == code.co_firstlineno
        return is_lambda and all(start <= first and last <= end for first, last in spans)

    found = [node for node in _definitions(text) if fits(node)]
    if not found:
        raise SourceNotFound(
            f'the source of "{code.co_name}" cannot be found. Define it in a file, with `def` or `lambda`'
        )
    return found[-1]  # the innermost


def captured_variables(function: Any) -> dict[str, Any]:
    """The values of the free variables of `function`, and the defaults of its parameters after the first, by name."""
    if not inspect.isfunction(function):
        return {}
    code, captured = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # it has no value yet
            captured[name] = cell.cell_contents
    return captured | dict(
        zip(reversed(code.co_varnames[1 : code.co_argcount]), reversed(function.__defaults__ or ()), strict=False)
    )
