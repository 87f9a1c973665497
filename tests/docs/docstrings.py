"""Lists the public classes and functions that lack a docstring, or whose docstring leaves an argument out.

    python -m tests.docs.docstrings [FILE or FOLDER ...]

An argument is explained under `Args:`, or in backticks in the text. One that many functions of a module take may be
explained once, in backticks in the module's docstring. A method that overrides a documented one needs no docstring.
"""

import ast
import importlib
import inspect
import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("mars", "websuite", "services", "exploration", "shuttle", "deimos", "life_engine")
# An example's docstrings are what SHUTTLE shows of it, and its methods are those that the manual describes.
_EXAMPLE = re.compile(r"mars/examples/\w+/")
# Their docstrings are shown to users, and their arguments are described where they are declared.
_ROUTE_OR_COMMAND = re.compile(r"\w+\.(get|post|put|patch|delete|command|callback)\(")


def _is_inherited(path, class_name, name):
    owner = getattr(importlib.import_module(".".join(path.with_suffix("").parts)), class_name)
    return any(inspect.getdoc(vars(base)[name]) for base in owner.__mro__[1:-1] if name in vars(base))


def _function_faults(node, shared, title):
    decorators = [ast.unparse(each) for each in node.decorator_list]
    given = node.args
    parameters = [*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg]
    names = [each.arg for each in parameters if each and each.arg not in ("self", "cls") and each.arg[0] != "_"]
    own = ast.get_docstring(node) or ""
    if not own and node.name != "__init__":
        yield f"{title} has no docstring"
    elif not any(map(_ROUTE_OR_COMMAND.match, decorators)):
        told = r"`\**{0}`|^ +\**{0}: "
        if missing := [name for name in names if not re.search(told.format(name), f"{own}\n{shared}", re.M)]:
            yield f"{title} does not explain {', '.join(missing)}"


def _is_checked(node):
    is_function = isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    if not is_function or (node.name.startswith("_") and node.name != "__init__"):
        return False
    return not any(re.fullmatch(r"overload|\w+\.setter", ast.unparse(each)) for each in node.decorator_list)


def faults_of(text, path):
    tree = ast.parse(text)
    about = ast.get_docstring(tree) or ""
    if not about:
        yield 1, "the module has no docstring"
    for node in tree.body:
        if _is_checked(node):
            yield from ((node.lineno, fault) for fault in _function_faults(node, about, node.name))
        elif isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            if not (of_class := ast.get_docstring(node)):
                yield node.lineno, f"{node.name} has no docstring"
            for method in filter(_is_checked, node.body):
                is_bare = method.name != "__init__" and not ast.get_docstring(method)
                if not (is_bare and node.bases and _is_inherited(path, node.name, method.name)):
                    found = _function_faults(method, f"{about}\n{of_class}", f"{node.name}.{method.name}")
                    yield from ((method.lineno, fault) for fault in found)


def faults(*places):
    found = []
    for place in (ROOT / each for each in places):
        for file in [place] if place.is_file() else sorted(place.rglob("*.py")):
            path = file.relative_to(ROOT)
            if "node_modules" not in path.parts and not _EXAMPLE.match(path.as_posix()):
                found += [f"{path}:{line}: {fault}" for line, fault in faults_of(file.read_text("utf-8"), path)]
    return found


if __name__ == "__main__":
    print(*(listed := faults(*sys.argv[1:] or PACKAGES)), sep="\n")
    sys.exit(bool(listed))
