"""The example models, found as files: the package that ships them lies above this one, and is not imported."""

from __future__ import annotations

import ast
import importlib.util
from pathlib import Path

from pydantic import BaseModel

from services.models.sources import SourceFile


class Example(BaseModel):
    name: str
    description: str
    files: list[SourceFile]


def _example(path: Path) -> Example:
    text = path.read_text("utf-8")
    summary = (ast.get_docstring(ast.parse(text)) or "").split("\n\n")[0].replace("\n", " ")
    return Example(name=path.parent.name, description=summary, files=[SourceFile(path=path.name, text=text)])


def examples() -> list[Example]:
    """The shortest first, as the easiest to start from."""
    spec = importlib.util.find_spec("mars")
    folders = (spec and spec.submodule_search_locations) or []
    paths = [path for folder in folders for path in Path(folder).glob("examples/*/model.py")]
    return [_example(path) for path in sorted(paths, key=lambda path: path.stat().st_size)]
