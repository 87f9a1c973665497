"""The example models, found as files: the package that ships them lies above this one, and is not imported."""

from __future__ import annotations

import ast
import base64
import importlib.util
import itertools
from pathlib import Path

from pydantic import BaseModel, Field

from services.models.sources import SourceFile

_TITLES = {
    "ants": "Foraging ants",
    "axelrod": "Axelrod's cultures",
    "boltzmann": "Boltzmann wealth",
    "commute": "A city's commute",
    "deffuant": "Deffuant's opinions",
    "el_farol": "El Farol bar",
    "evacuation": "A room's evacuation",
    "life": "Game of Life",
    "life_agents": "Game of Life with agents",
    "nagel_schreckenberg": "Nagel-Schreckenberg traffic",
    "polygon_segregation": "Segregation among polygons",
    "prisoners_dilemma": "Prisoner's dilemma",
    "queueing": "M/M/c queue",
    "savanna_fire": "Savanna with fire",
    "seir": "SEIR epidemic",
    "virus_network": "Virus on a network",
    "wolf_sheep": "Wolves and sheep",
}
_BLANKS = {".py": ("model", "Blank Python model"), ".hca": ("automaton", "Blank automaton")}


class Example(BaseModel):
    """An example model that ships with MARS, with its source files."""

    name: str
    title: str
    description: str
    details: list[str] = Field([], description="The paragraphs that follow the description, such as how to adapt it")
    picture: str | None = Field(description="Of a run on its generated data, as a data URL")
    files: list[SourceFile]


def title_of(example: str) -> str:
    """The title that is shown for the example whose folder is called `example`."""
    return _TITLES.get(example, example.replace("_", " ").capitalize())


def _paragraphs(file: SourceFile) -> list[str]:
    """The paragraphs of a Python file's docstring, or of the comment that another file begins with."""
    if file.path.endswith(".py"):
        opening = ast.get_docstring(ast.parse(file.text or "")) or ""
    else:
        comment = itertools.takewhile(lambda line: line.startswith("#"), (file.text or "").splitlines())
        opening = "\n".join(line.lstrip("# ") for line in comment)
    return [paragraph.replace("\n", " ") for paragraph in opening.split("\n\n")]


def _picture(path: Path) -> str | None:
    return f"data:image/webp;base64,{base64.b64encode(path.read_bytes()).decode()}" if path.is_file() else None


def _example(path: Path) -> Example:
    paths = [each for each in path.iterdir() if each.is_file()] if path.is_dir() else [path]
    paths.sort(key=lambda each: (each.stem != "model", each.name))
    files = [SourceFile(path=each.name, text=each.read_text("utf-8")) for each in paths]
    name, picture = path.parent.name, _picture(path.with_name("picture.webp"))
    summary, *details = _paragraphs(files[0])
    return Example(name=name, title=title_of(name), description=summary, details=details, picture=picture, files=files)


def _shipped(pattern: str) -> list[Path]:
    spec = importlib.util.find_spec("mars")
    folders = (spec and spec.submodule_search_locations) or []
    return [path for folder in folders for path in sorted(Path(folder, "examples").glob(pattern))]


def examples() -> list[Example]:
    """Read all example models. The shortest comes first, as the easiest to start from."""
    paths = [path for path in _shipped("*/model*") if path.stem == "model"]
    return sorted(map(_example, paths), key=lambda example: sum(len(file.text or "") for file in example.files))


def blanks() -> list[Example]:
    """Read the blank models: the least that runs, in Python and as an automaton."""
    found = []
    for ending, (name, title) in _BLANKS.items():
        (path,) = _shipped(f"blank{ending}")
        file = SourceFile(path=f"model{ending}", text=path.read_text("utf-8"))
        found.append(Example(name=name, title=title, description=_paragraphs(file)[0], picture=None, files=[file]))
    return found
