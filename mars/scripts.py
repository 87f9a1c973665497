"""Behaviour scripts and logs of inputs, as the `mars` command reads them."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from life_engine.base.errors import UserError
from life_engine.behaviour.language.config import BehaviourConfig, Script
from life_engine.behaviour.run_files import INPUTS, parse_log
from mars.running import model_path, run_engine
from shuttle.job import Job
from shuttle.packages import open_package
from shuttle.simconfig import Mapping, SimConfig, load_simconfig, read_script


def read_inputs(path: Path) -> str:
    """Check and return the log of inputs at `path`, which is the file or a results folder that holds it."""
    path = path / INPUTS if path.is_dir() else path
    if not path.is_file():
        raise UserError(f'There is no log of inputs "{path}". Check the path.')
    try:
        parse_log(text := path.read_text("utf-8-sig"), path.name)
    except UnicodeDecodeError:
        raise UserError(f"{path.name} is not UTF-8 text, as a run writes it. Save it as that.") from None
    return text


def _users_of(script: Path) -> Iterator[tuple[Path, SimConfig]]:
    for path in sorted(script.parent.glob("*.toml")):
        with suppress(UserError):  # it is not a SimConfig
            config = load_simconfig(path)
            if any((path.parent / each.name).resolve() == script.resolve() for each in config.behaviour.scripts):
                yield path, config


def check_script(path: Path) -> str:
    """Check the Q script at `path`, and return a sentence on what was checked. Raise `UserError` if it is wrong.

    It is compiled with the model of a SimConfig beside it that names it, or else with the model.py beside it. With
    neither, only its form is checked.
    """
    from life_engine.behaviour.language.library import read_library  # slow to load, and `mars run` imports this module

    behaviour = BehaviourConfig(scripts=[Script(name=path.name, text=read_script(path))])
    read_library(behaviour, None).require_valid()
    if found := next(_users_of(path), None):
        context, model, behaviour = found[0], model_path(found[1], path.parent), found[1].behaviour
    elif not (context := (model := path.resolve().with_name("model.py"))).is_file():
        return (
            f"{path.name} is well formed. Its cues and actions are not checked: "
            "that needs a SimConfig beside it that names it, or a model.py."
        )
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        package = open_package(model, Path(scratch) / "model")
        run_engine(Job(model=package, out=Path(scratch) / "out", mapping=Mapping(behaviour=behaviour)))
    return f"{path.name} is in order: it compiles with {context.name}."
