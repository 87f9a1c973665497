"""Every form of an automaton that a user can read or download."""

from __future__ import annotations

from pathlib import PurePath
from typing import Literal

from pydantic import BaseModel, Field

from life_engine.automata.levels import METAMODELS, Levels
from life_engine.automata.targets.sources import layer_source, script_source


class Document(BaseModel):
    """One form of an automaton on one level: a text, a model as JSON, or generated code."""

    level: Literal["domain", "formalism", "framework"]
    title: str
    file: str = Field(description="A name to save it under")
    text: str
    metamodel: str = Field(description="The name of its level's JSON Schema")


def documents_of(levels: Levels, text: str, file: str) -> list[Document]:
    """All documents of the `levels`, from the highest level down. `text` is what the user wrote in `file`."""
    stem, found = levels.formalism.name.lower(), []
    names = {model: name for name, model in METAMODELS.items()}

    def add(level: Literal["domain", "formalism", "framework"], model: BaseModel, *texts: tuple[str, str, str]) -> None:
        for title, name, content in (
            *texts,
            ("Model as JSON", f"{stem}.{level}.json", model.model_dump_json(indent=1)),
        ):
            found.append(Document(level=level, title=title, file=name, text=content, metamodel=names[type(model)]))

    if levels.domain:
        add("domain", levels.domain, ("Text", stem + PurePath(file).suffix.lower(), text))
    add("formalism", levels.formalism, ("Text", f"{stem}.hca", levels.notation))
    add(
        "framework",
        levels.framework,
        ("LIFE layer", f"{stem}_layer.py", layer_source(levels.framework)),
        ("Standalone script", f"{stem}_standalone.py", script_source(levels.framework)),
    )
    return found
