"""The languages, other than Python, in which a model can be written. A file's ending says which it is in.

The packages that read them build on the engine's core, so the core knows their loaders only by name.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import PurePath


@dataclass(frozen=True)
class Language:
    ending: str  # in lower case, with its dot
    loader: str  # "module:function", which takes the file's Path and gives a subclass of Model
    leads: bool = False  # such a file is its package's main file even beside Python models, which are its parts
    is_code: bool = True  # False: its loader runs nothing but checked expressions, so any editor may upload one


LANGUAGES: tuple[Language, ...] = (
    Language(".hca", "life_engine.automata.declaring:load_automaton", is_code=False),
    Language(".fire", "life_engine.automata.declaring:load_automaton", is_code=False),
    Language(".veg", "life_engine.automata.declaring:load_automaton", is_code=False),
    Language(".coupling", "life_engine.coupling.description.definition:refuse_as_model", leads=True),
)
ENDINGS = (".py", *(language.ending for language in LANGUAGES))  # of all files that are a model's source


def language_of(path: PurePath) -> Language | None:
    return next((each for each in LANGUAGES if path.name.lower().endswith(each.ending)), None)


def is_source(path: PurePath) -> bool:
    return path.name.lower().endswith(ENDINGS)
