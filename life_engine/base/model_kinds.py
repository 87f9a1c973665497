"""The kinds of model, how a file's name tells its kind, and what a run of each kind can do.

This is the one place that says so. The services and the browser read it through a model's interface.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

KindName = Literal["python", "automaton", "coupled"]


@dataclass(frozen=True)
class Capabilities:
    """What a run of a model can do.

    Attributes:
        checkpoints: It writes checkpoints, so it can be paused, and goes on from there after a fault.
        forks: Another run can go on from one of its checkpoints.
        scripts: It takes behaviour scripts, participants, and a replay of logged inputs.
        interpreter: It can run as ordinary Python, for a debugger.
    """

    checkpoints: bool
    forks: bool
    scripts: bool
    interpreter: bool


@dataclass(frozen=True)
class ModelKind:
    """One kind of model.

    Attributes:
        name: As a model's interface gives it.
        title: For the beginning of a message.
        endings: Those of its main file, in lower case and with the dot.
        can: What a run of it can do.
        loader: "module:function", which takes the main file's Path and gives a subclass of Model. The extensions build
            on the engine's core, so the core knows their loaders only by name. Empty for a file that is imported.
        is_code: False if running it evaluates nothing but checked expressions, so any editor may upload one.
        contains_models: Its file is a package's main file even beside other models, which are then its parts.
    """

    name: KindName
    title: str
    endings: tuple[str, ...]
    can: Capabilities
    loader: str = ""
    is_code: bool = True
    contains_models: bool = False

    def refusal(
        self, *, checkpoints: bool = False, forks: bool = False, scripts: bool = False, interpreter: bool = False
    ) -> str | None:
        """Why a run cannot have what is asked for with `checkpoints`, `forks`, `scripts` or `interpreter`, if so."""
        lacking = {
            "has no checkpoints": checkpoints and not self.can.checkpoints,
            "cannot be forked": forks and not self.can.forks,
            "takes no behaviour scripts or logged inputs": scripts and not self.can.scripts,
            "cannot run with --interpret": interpreter and not self.can.interpreter,
        }
        reasons = [reason for reason, applies in lacking.items() if applies]
        return f"{self.title} {' and '.join(reasons)}" if reasons else None


_EVERYTHING = Capabilities(checkpoints=True, forks=True, scripts=True, interpreter=True)
PYTHON = ModelKind("python", "A Python model", (".py",), _EVERYTHING)
AUTOMATON = ModelKind(
    "automaton",
    "An automaton",
    (".hca", ".fire", ".veg"),
    _EVERYTHING,
    loader="life_engine.automata.declaring:load_automaton",
    is_code=False,
)
COUPLED = ModelKind(
    "coupled",
    "A coupled model",
    (".coupling",),
    Capabilities(checkpoints=False, forks=False, scripts=False, interpreter=False),
    loader="life_engine.coupling.description.definition:refuse_as_model",
    contains_models=True,
)
MODEL_KINDS: dict[KindName, ModelKind] = {kind.name: kind for kind in (PYTHON, AUTOMATON, COUPLED)}
ENDINGS = tuple(ending for kind in MODEL_KINDS.values() for ending in kind.endings)  # of all of a model's source files


def kind_of_file(path: PurePath) -> ModelKind | None:
    """The kind of model that the ending of `path` stands for, if any."""
    return next((kind for kind in MODEL_KINDS.values() if path.name.lower().endswith(kind.endings)), None)


def is_source(path: PurePath) -> bool:
    """Whether `path` is named like a source file of any kind of model."""
    return kind_of_file(path) is not None
