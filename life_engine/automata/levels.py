"""Translates a text down the three levels. It runs nothing, so a web server may call it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from life_engine.automata.domains import fire, fire_rules, vegetation, vegetation_rules
from life_engine.automata.domains.writing import Script
from life_engine.automata.formalism import HybridAutomaton
from life_engine.automata.framework import ProcessModel
from life_engine.automata.lowering import lower
from life_engine.automata.notation import read_automaton
from life_engine.automata.text import Line, Problems, lines_of
from life_engine.base.errors import ModelError

DomainModel = fire.FireSpread | vegetation.Vegetation
METAMODELS: dict[str, type[BaseModel]] = {
    "fire": fire.FireSpread,
    "vegetation": vegetation.Vegetation,
    "formalism": HybridAutomaton,
    "framework": ProcessModel,
}
_DOMAINS: dict[str, tuple[Callable[[list[Line], Problems], DomainModel], Callable[[Any], Script]]] = {
    ".fire": (fire.read_fire, fire_rules.rules_of),
    ".veg": (vegetation.read_vegetation, vegetation_rules.rules_of),
}
ENDINGS = (*_DOMAINS, ".hca")


@dataclass(frozen=True)
class Levels:
    """One automaton on each of the three levels, as `translate` returns it.

    Attributes:
        domain: The model of a .fire or .veg text. None for a .hca text, which starts at the formalism.
        notation: The formalism level as .hca text.
        formalism: The variables, phases, events and transitions.
        framework: The checked processes from which code is generated.
    """

    domain: DomainModel | None
    notation: str
    formalism: HybridAutomaton
    framework: ProcessModel


def translate(text: str, file: str) -> Levels:
    """Check an automaton's text, and translate it to every level below its own. It compiles and runs nothing.

    Args:
        text: The automaton's source text.
        file: Its file's name, whose ending (.hca, .fire or .veg) gives the language. The file is not opened.

    Raises:
        ModelError: If the ending is unknown, or the text has errors. Each error is reported at its line of `text`, on
            whichever level it is found.

    Example:
        levels = translate(Path("ridge.fire").read_text(), "ridge.fire")
        print(levels.notation)  # the same automaton as .hca text
    """
    problems, ending = Problems(PurePath(file).name), PurePath(file).suffix.lower()
    if ending not in ENDINGS:
        raise ModelError(f"{problems.file} is not an automaton. Its name must end in {' or '.join(ENDINGS)}.")
    lines, domain = lines_of(text, problems), None
    if ending in _DOMAINS:
        read, rules_of = _DOMAINS[ending]
        script = rules_of(domain := read(lines, problems))
        text, lines = script.text, script.lines(problems)
    formalism = read_automaton(lines, problems)
    return Levels(domain, text, formalism, lower(formalism, problems))
