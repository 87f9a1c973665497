"""Reads the classes, fields, methods and docstrings of a model's Python files. It parses them, and runs nothing."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

_LONGEST_VALUE = 80


@dataclass(frozen=True)
class Variable:
    """A field of a class, or a constant of a module.

    Attributes:
        type: Its annotation, as it is written.
        value: Its default or value, as it is written.
        description: From its declaration, or else from the comment at the end of its line.
        settings: The keywords of a declaration such as `published(...)` or `agents(...)`, as they are written.
    """

    name: str
    type: str
    value: str
    description: str
    settings: dict[str, str]


@dataclass(frozen=True)
class Method:
    """A method of a class.

    Attributes:
        decorators: The keywords of each of its decorators, by the decorator's name.
        calls: What it calls, as it is written, such as "world.chance".
        uses: The attributes of the model that it names, if it is given the model as an argument.
    """

    name: str
    description: str
    place: str
    decorators: dict[str, dict[str, str]]
    calls: tuple[str, ...]
    uses: tuple[str, ...]


@dataclass(frozen=True)
class Class:
    """A class. `bases` are the last words of its bases' names, and `settings` its attributes with no annotation."""

    name: str
    description: str
    bases: tuple[str, ...]
    variables: dict[str, Variable]
    settings: dict[str, ast.expr]
    methods: dict[str, Method]


@dataclass
class Outline:
    """What a model's Python files declare.

    Attributes:
        descriptions: Each file's docstring, by its path.
        unread: The files that could not be parsed.
    """

    classes: dict[str, Class] = field(default_factory=dict)
    constants: list[Variable] = field(default_factory=list)
    descriptions: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)

    def lineage(self, name: str) -> list[Class]:
        """The class `name` and those of its ancestors that the files declare, the nearest first."""
        names = [name]
        for each in names:
            names += [base for base in self.classes[each].bases if base not in names] if each in self.classes else []
        return [self.classes[each] for each in names if each in self.classes]

    def whole(self, name: str) -> Class | None:
        """The class `name` with all that it inherits, or None if the files do not declare it."""
        if not (line := self.lineage(name)[::-1]):
            return None
        return Class(
            name=name,
            description=line[-1].description,
            bases=tuple(base for each in line for base in each.bases),
            variables={key: value for each in line for key, value in each.variables.items()},
            settings={key: value for each in line for key, value in each.settings.items()},
            methods={key: value for each in line for key, value in each.methods.items()},
        )


def outline_of(sources: Mapping[str, str]) -> Outline:
    """The outline of the Python files among `sources`, which are texts by their paths.

    Of two classes with one name, that of model.py counts.
    """
    outline = Outline()
    for path in sorted(sources, key=lambda each: (each == "model.py", each)):
        if not path.lower().endswith(".py"):
            continue
        text = sources[path].removeprefix("\ufeff")
        try:
            tree, lines = ast.parse(text, path), re.split(r"\r\n|\r|\n", text)
            classes = {node.name: _class(node, path, lines) for node in tree.body if isinstance(node, ast.ClassDef)}
            constants = [each for each in _variables(tree.body, lines) if each.name.isupper()]
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            outline.unread.append(path)
            continue
        outline.classes |= classes
        outline.constants += constants
        outline.descriptions[path] = _docstring(tree)
    return outline


def _printable(text: str) -> str:
    """An escape in a string can give half of a surrogate pair, which no file can hold."""
    return text.encode(errors="replace").decode()


def _docstring(node: ast.Module | ast.ClassDef | ast.FunctionDef) -> str:
    return _printable(ast.get_docstring(node) or "")


def _last_word(node: ast.expr) -> str:
    return re.split(r"[\[(]", ast.unparse(node))[0].rpartition(".")[2]


def _written(node: ast.expr) -> str:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return _printable(node.value)
    text = ast.unparse(node)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _keywords(node: ast.expr | None) -> dict[str, str]:
    return {each.arg: _written(each.value) for each in node.keywords if each.arg} if isinstance(node, ast.Call) else {}


def _variables(body: list[ast.stmt], lines: list[str]) -> Iterator[Variable]:
    for node in body:
        if not isinstance(node, ast.Assign | ast.AnnAssign):
            continue
        target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
        if not isinstance(target, ast.Name) or target.id.startswith("_"):
            continue
        rest = lines[(node.end_lineno or 1) - 1].encode()[node.end_col_offset :].decode().strip()
        comment = "" if re.match(r"# *(noqa|type:|fmt:)", rest) or rest[:1] != "#" else rest[1:].strip()
        is_declared = isinstance(node.value, ast.Call) and _last_word(node.value) in ("published", "agents", "layer")
        settings = _keywords(node.value) if is_declared else {}
        yield Variable(
            name=target.id,
            type=_written(node.annotation) if isinstance(node, ast.AnnAssign) else "",
            value=settings.get("default", "") if is_declared or node.value is None else _written(node.value),
            description=settings.get("description") or comment,
            settings=settings,
        )


def _method(node: ast.FunctionDef, path: str) -> Method:
    inner = sorted(
        (each for statement in node.body for each in ast.walk(statement) if isinstance(each, ast.Call | ast.Attribute)),
        key=lambda each: (each.lineno, each.col_offset),
    )
    world = node.args.args[1].arg if len(node.args.args) > 1 else None
    named = (each for each in inner if isinstance(each, ast.Attribute))
    return Method(
        name=node.name,
        description=_docstring(node),
        place=f"{path}, line {node.lineno}",
        decorators={_last_word(each): _keywords(each) for each in node.decorator_list},
        calls=tuple(dict.fromkeys(ast.unparse(each.func) for each in inner if isinstance(each, ast.Call))),
        uses=tuple(dict.fromkeys(e.attr for e in named if isinstance(e.value, ast.Name) and e.value.id == world)),
    )


def _class(node: ast.ClassDef, path: str, lines: list[str]) -> Class:
    assignments = (each for each in node.body if isinstance(each, ast.Assign))
    return Class(
        name=node.name,
        description=_docstring(node),
        bases=tuple(map(_last_word, node.bases)),
        variables={e.name: e for e in _variables(node.body, lines) if e.type and not e.type.startswith("ClassVar")},
        settings={each.targets[0].id: each.value for each in assignments if isinstance(each.targets[0], ast.Name)},
        methods={each.name: _method(each, path) for each in node.body if isinstance(each, ast.FunctionDef)},
    )
