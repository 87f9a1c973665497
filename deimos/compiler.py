"""Checks datasets against a scenario and stores them as a compilation, named by a hash of all that went in."""

from __future__ import annotations

import glob
import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from deimos.compilation import FORMAT, MANIFEST, Compilation
from deimos.options import ReadOptions
from deimos.scenario import Scenario
from life_engine.errors import UserError

SIDECARS = {".dbf", ".shx", ".prj", ".cpg"}


@dataclass(frozen=True)
class Source:
    path: Path
    options: ReadOptions


def file_parts(path: Path) -> Iterator[Path]:
    """A file and its sidecars, such as a Shapefile's .dbf or a grid's .prj."""
    yield path
    yield from sorted(
        each for each in path.parent.glob(f"{glob.escape(path.stem)}.*") if each.suffix.lower() in SIDECARS
    )


def source_hash(path: Path) -> str:
    if not path.is_file():
        raise UserError(f'There is no file "{path}". Check the path.')
    digest = hashlib.sha256()
    for part in file_parts(path):
        with part.open("rb") as file:
            digest.update(part.suffix.lower().encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def compile_datasets(scenario: Scenario, sources: Mapping[str, Source], store: Path) -> Compilation:
    """The stored compilation, made first if the store does not hold it. Raises with every error found."""
    hashes = {name: source_hash(source.path) for name, source in sources.items()}
    recipe = {name: [hashes[name], each.path.name, each.options.model_dump()] for name, each in sources.items()}
    key = hashlib.sha256(json.dumps([FORMAT, scenario.model_dump_json(), recipe], sort_keys=True).encode()).hexdigest()
    if not (store / key / MANIFEST).is_file():
        from deimos.clipping import write_compilation  # loads GDAL, which a stored compilation does not need

        store.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store, prefix=".") as scratch:
            folder = Path(scratch) / key
            folder.mkdir()
            write_compilation(folder, scenario, sources, hashes)
            try:
                folder.rename(store / key)
            except OSError:
                if not (store / key / MANIFEST).is_file():  # else another process was quicker
                    raise
    return Compilation(store / key)
