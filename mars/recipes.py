"""recipe.json, in which `mars run` notes what went into a results folder, so that `mars report` can say it later."""

from __future__ import annotations

import hashlib
import json
import os
import platform
from datetime import date
from importlib import metadata
from pathlib import Path

from pydantic import BaseModel

from deimos.compilation import Compilation
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.model_kinds import is_source
from life_engine.results.records import read_record
from shuttle.job import Job
from shuttle.simconfig import SimConfig

FORMAT = 1
RECIPE = "recipe.json"
_MOST_SOURCE_BYTES = 4 << 20  # of a model's text that is kept


class LocalRecipe(BaseModel):
    """A run as `mars run` started it. Paths are relative to the results folder, so both can move together."""

    format: int = FORMAT
    simconfig: SimConfig  # with the run's seed and parameters, and the text of its scripts
    file: str  # of the SimConfig
    settings: list[str]  # each --set
    fork: str | None
    is_old: bool  # it used the compilation of the first release
    model_digest: str
    sources: dict[str, str]  # the text of the model's files, by path
    dataset_digests: dict[str, str]
    day: date
    mars_version: str
    python: str
    machine: str


def _source_files(model: Path) -> dict[str, Path]:
    if not model.is_dir():
        return {model.name: model}
    found = (path for path in sorted(model.rglob("*")) if is_source(path) and path.is_file())
    return {path.relative_to(model).as_posix(): path for path in found}


def model_digest(model: Path) -> str:
    """The SHA-256 of the file `model`, or of the names and contents of the source files in that folder."""
    digests = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in _source_files(model).items()}
    return hashlib.sha256(json.dumps(digests).encode()).hexdigest() if model.is_dir() else digests[model.name]


def source_texts(model: Path) -> dict[str, str]:
    """The text of each source file of the file or folder `model`, by its path, up to a few megabytes in all."""
    texts, room = {}, _MOST_SOURCE_BYTES
    for name, path in _source_files(model).items():
        if (size := path.stat().st_size) <= room:
            texts[_storable(name)], room = path.read_text("utf-8", "replace"), room - size
    return texts


def _storable(text: str) -> str:
    """A file's name may hold bytes that are no text."""
    return text.encode(errors="replace").decode()


def record_recipe(
    job: Job, file: Path, simconfig: SimConfig, compilation: Compilation, settings: list[str], *, is_old: bool
) -> None:
    """Write the recipe into the folder of `job`, which is made if need be.

    Args:
        job: The run.
        file: Its SimConfig's file.
        simconfig: What that holds, with the seed and the parameters of the command line.
        compilation: Its data.
        settings: Each `--set` of the command line.
        is_old: Whether `--old-compilation` was given.
    """
    recipe = LocalRecipe(
        simconfig=simconfig,
        file=_storable(os.path.relpath(file.parent.resolve() / file.name, job.out)),
        settings=list(map(_storable, settings)),
        fork=job.fork and _storable(os.path.relpath(job.fork, job.out)),
        is_old=is_old,
        model_digest=model_digest(job.model),
        sources=source_texts(job.model),
        dataset_digests={name: each.source_hash for name, each in compilation.manifest.datasets.items()},
        day=date.today(),
        mars_version=metadata.version("mars-simulation"),
        python=platform.python_version(),
        machine=" ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
    )
    job.out.mkdir(parents=True, exist_ok=True)
    write_whole(job.out / RECIPE, recipe.model_dump_json())


def read_recipe(folder: Path) -> LocalRecipe | None:
    """The recipe in the results `folder`, or None if it has none. Raises `UserError` if it is damaged or newer."""
    if (text := read_record(folder, RECIPE)) is None:
        return None
    try:
        if (version := json.loads(text)["format"]) > FORMAT:
            raise UserError(f"{folder / RECIPE} has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return LocalRecipe.model_validate_json(text)
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{folder / RECIPE} is damaged. Delete it, for a report without the run's settings.") from None
