"""An automaton's text on its three levels, for the editor. Its text is data: translating it runs none of it."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import BaseModel, Field

from life_engine.automata.diagram import PhaseDiagram, diagram_of
from life_engine.automata.documents import Document, documents_of
from life_engine.automata.levels import METAMODELS, translate
from life_engine.automata.text import TextError
from life_engine.base.errors import UserError
from services.models.error_marks import Mark
from services.models.sources import SourceFile

MetamodelName = Literal["fire", "vegetation", "formalism", "framework"]


class Translation(BaseModel):
    """An automaton's diagram and its documents on each level, or the errors in its text."""

    marks: list[Mark] = Field(description="With any mistake, there is no diagram and no document")
    diagram: PhaseDiagram | None = None
    documents: list[Document] = []


def translation(file: SourceFile) -> Translation:
    """Translate the automaton in `file`.

    Errors in its text are returned as marks. Raises `UserError` if it has no text.
    """
    if file.text is None:
        raise UserError(f"{file.path} has no text. Give it.")
    try:
        levels = translate(file.text, file.path)
    except TextError as mistakes:
        name = file.path.rpartition("/")[2]
        return Translation(marks=[Mark(file=name, line=each.line, message=each.message) for each in mistakes.problems])
    documents = documents_of(levels, file.text, file.path)
    return Translation(marks=[], diagram=diagram_of(levels.formalism), documents=documents)


def metamodel(name: MetamodelName) -> dict[str, Any]:
    """The JSON Schema of the metamodel called `name`."""
    return METAMODELS[name].model_json_schema()
