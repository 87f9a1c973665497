"""Hybrid cellular automata. They are saved, mapped and run as any other model is."""

from typing import Any

from fastapi import APIRouter

from services.models import automata
from services.models.automata import MetamodelName, Translation
from services.models.sources import SourceFile
from websuite.api.callers import Calling

router = APIRouter(prefix="/automata", tags=["Automata"])


@router.post("/translation")
def translate_automaton(_: Calling, file: SourceFile) -> Translation:
    """Translate a .fire, .veg or .hca text.

    The answer has its errors, or else its phases, its three levels and its generated code.
    """
    return automata.translation(file)


@router.get("/metamodels/{name}")
def read_metamodel(_: Calling, name: MetamodelName) -> dict[str, Any]:
    """Get the JSON Schema of a domain's language, of the formalism, or of the framework level."""
    return automata.metamodel(name)
