"""Runs a SimConfig with no server."""

from __future__ import annotations

import contextlib
import os
import sys
import tempfile
import threading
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
from mars.recipes import RECIPE
from shuttle.admission import sole_writer
from shuttle.job import FAILURE, INTERFACE, Job, read_failure
from shuttle.launch import STANDARD_ERROR, EarlyEngine, Engine
from shuttle.simconfig import SimConfig

_RECORDS = (FAILURE, INTERFACE, RECIPE)  # what a run may write before its first result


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
    """Compile the datasets of `config`, whose paths are relative to `folder`. The user's cache keeps the result.

    If a compilation of the same data and scenario lies in `folder`, as in a bundle, that one is used.
    """
    sources, kept = config.sources(folder), folder / KEPT_COMPILATIONS
    carried = stored_compilation(compilation_name(config.scenario, sources), kept) if kept.is_dir() else None
    return carried or compile_datasets(config.scenario, sources, _store())


def old_compilation_of(config: SimConfig, folder: Path) -> tuple[str, Compilation | None]:
    """The hash of what the first release compiled for `config`, whose paths are relative to `folder`.

    With it comes that compilation, if it lies beside the SimConfig, as in a bundle, or in the user's cache.
    """
    name = compilation_name(config.scenario, config.sources(folder), FIRST_FORMAT)
    return name, stored_compilation(name, folder / KEPT_COMPILATIONS, _store())


def compile_and_warn(simconfig: SimConfig, folder: Path) -> Compilation:
    """Compile the datasets of `simconfig`, relative to `folder`, and print each finding to standard error."""
    compilation = compile_config(simconfig, folder)
    for finding in compilation.manifest.findings:
        print(f"Warning: {finding.place}: {finding.message}", file=sys.stderr)
    return compilation


def data_of_run(
    simconfig: SimConfig, folder: Path, stored: Manifest | None, *, is_old: bool
) -> tuple[Compilation, str | None]:
    """The compilation of `simconfig` in `folder`, and the hash of the one that the run began with if that is gone.

    `stored` is the manifest of the run that is resumed. One of the first release, or that `is_old`, keeps its data.
    """
    if not (is_old or stored):
        return compile_and_warn(simconfig, folder), None
    name, old = old_compilation_of(simconfig, folder)
    if not is_old and stored and stored.compilation not in ("", name):
        return compile_and_warn(simconfig, folder), None
    if old is None and is_old:
        advice = "Copy it there from the machine that made it, or leave out --old-compilation to read the data anew."
        places = f"in the cache nor in a folder {KEPT_COMPILATIONS} beside the SimConfig"
        raise UserError(f"The compilation {name} is neither {places}. {advice}")
    what = (
        "uses the data as the first release read it"
        if old
        else "began on a compilation that is gone, and goes on with the data read anew"
    )
    print(f"Warning: This run {what}. Some files now give other values: see Upgrading in the manual.", file=sys.stderr)
    return (old, None) if old else (compile_and_warn(simconfig, folder), name)


def clear_output(out: Path) -> None:
    """Remove from `out` what a run left that failed before its first result.

    Results are never overwritten: if the folder holds any, or other files, this raises `UserError`.
    """
    if (out / MANIFEST).exists():
        raise UserError(f'"{out}" already holds results. Add --resume, or choose another --out.')
    if out.exists() and {path.name for path in out.iterdir()} - {*_RECORDS, AGENTS, INDICATORS}:
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder for --out.')
    left = [path for path in out.rglob("*") if path.is_file()]
    if any(path.suffix != ".parquet" and path.name not in _RECORDS for path in left):
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder for --out.')
    for path in left:
        if path.name in (*_RECORDS, SCHEMA) or CHUNK.fullmatch(path.name.lstrip(".")):
            path.unlink()


def run_engine(job: Job, watch: Callable[[Manifest], None] = lambda _: None, early: EarlyEngine | None = None) -> None:
    """Run `job` in a new engine, or in one that was started `early`. Wait, and raise its failure as a `UserError`.

    `watch` gets the manifest about ten times a second, once there is one. What the model prints goes to standard error.
    """
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        engine = early.begin(job) if early else Engine(job, Path(scratch) / "job.json", STANDARD_ERROR, os.environ)
        try:
            while (code := engine.poll(0.1)) is None:
                if manifest := read_manifest(job.out):
                    watch(manifest)
        finally:
            engine.stop()
    if code:
        failure = read_failure(job.out, code)
        raise UserError(failure.message, failure.trace)


def run_here(job: Job, watch: Callable[[Manifest], None]) -> None:
    """Run `job` in this process and thread, where `breakpoint()` has the terminal and a debugger sees the model.

    `watch` gets the manifest five times a second, once there is one.
    """
    from life_engine.distribution.cluster import Cluster
    from life_engine.runtime.threaded_sums import one_blas_thread
    from shuttle.rank import work

    done = threading.Event()

    def follow() -> None:
        while not done.wait(0.2):
            if manifest := read_manifest(job.out):
                watch(manifest)

    threading.Thread(target=follow, daemon=True).start()
    try:
        with sole_writer(job.out), contextlib.redirect_stdout(sys.stderr), one_blas_thread():
            work(job, Cluster())
    finally:
        done.set()
