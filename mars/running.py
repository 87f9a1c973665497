"""Runs a SimConfig with no server."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from deimos.compilation import FIRST_FORMAT, Compilation
from deimos.compiler import KEPT_COMPILATIONS, compilation_name, compile_datasets, stored_compilation
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.folders import user_cache
from life_engine.base.model_kinds import is_source
from life_engine.results.manifest import AGENTS, CHUNK, INDICATORS, MANIFEST, SCHEMA, Manifest
from life_engine.results.records import read_manifest
from mars.examples import example_models
from shuttle.job import FAILURE, Job, read_failure
from shuttle.launch import Engine
from shuttle.simconfig import SimConfig

_STANDARD_ERROR = 2


def model_path(config: SimConfig, folder: Path) -> Path:
    """Find the model of `config`: a file, folder or zip relative to `folder`, or else an example of that name.

    Raises `UserError` if there is neither.
    """
    path, examples = folder / config.model, example_models()
    if config.model in examples and not (path.is_file() or any(map(is_source, path.glob("*")))):
        return examples[config.model]
    if not path.exists():
        raise UserError(
            f'model: there is no file, folder or example "{config.model}".{did_you_mean(config.model, examples)}'
        )
    return path.resolve()


def _store() -> Path:
    return user_cache() / KEPT_COMPILATIONS


def compile_config(config: SimConfig, folder: Path) -> Compilation:
    """Compile the datasets of `config`, whose paths are relative to `folder`. The user's cache keeps the result."""
    return compile_datasets(config.scenario, config.sources(folder), _store())


def old_compilation_of(config: SimConfig, folder: Path) -> tuple[str, Compilation | None]:
    """The hash of what the first release compiled for `config`, whose paths are relative to `folder`.

    With it comes that compilation, if it lies beside the SimConfig, as in a bundle, or in the user's cache.
    """
    name = compilation_name(config.scenario, config.sources(folder), FIRST_FORMAT)
    return name, stored_compilation(name, folder / KEPT_COMPILATIONS, _store())


def clear_output(out: Path) -> None:
    """Remove from `out` what a run left that failed before its first result.

    Results are never overwritten: if the folder holds any, or other files, this raises `UserError`.
    """
    if (out / MANIFEST).exists():
        raise UserError(f'"{out}" already holds results. Add --resume, or choose another --out.')
    if out.exists() and {path.name for path in out.iterdir()} - {FAILURE, AGENTS, INDICATORS}:
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder for --out.')
    left = [path for path in out.rglob("*") if path.is_file()]
    if any(path.suffix != ".parquet" and path.name != FAILURE for path in left):
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder for --out.')
    for path in left:
        if path.name in (FAILURE, SCHEMA) or CHUNK.fullmatch(path.name.lstrip(".")):
            path.unlink()


def run_engine(job: Job, watch: Callable[[Manifest], None] = lambda _: None) -> None:
    """Run `job` in an engine, wait for it, and raise its failure as a `UserError`.

    `watch` gets the manifest about ten times a second, once there is one. What the model prints goes to standard error.
    """
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        engine = Engine(job, Path(scratch) / "job.json", _STANDARD_ERROR, os.environ)
        try:
            while (code := engine.poll(0.1)) is None:
                if manifest := read_manifest(job.out):
                    watch(manifest)
        finally:
            engine.stop()
    if code:
        failure = read_failure(job.out, code)
        raise UserError(failure.message, failure.trace)
