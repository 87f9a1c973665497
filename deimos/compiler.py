"""Checks datasets against a scenario and stores them as a compilation, named by a hash of all that went in."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from deimos.compilation import FORMAT, MANIFEST, Compilation
from deimos.scenario import Scenario
from deimos.sources import Source as Source
from deimos.sources import file_parts as file_parts
from deimos.sources import key_of, publishing, source_hash


def compile_datasets(scenario: Scenario, sources: Mapping[str, Source], store: Path) -> Compilation:
    """The compilation of `sources`, by dataset name, for `scenario`. Raises Invalid with every error found.

    It is made first if the folder `store` does not hold it yet. Several processes may share one store.
    """
    hashes = {name: source_hash(source.path) for name, source in sources.items() if source.path.is_file()}
    recipe = {name: [hashes.get(name), each.path.name, each.options.given()] for name, each in sources.items()}
    folder = store / key_of(FORMAT, scenario.given(), recipe)
    if not (folder / MANIFEST).is_file():
        from deimos.validation import write_compilation  # loads PROJ and GEOS, which a stored compilation does not need

        with publishing(folder) as new:
            write_compilation(new, scenario, sources, store)
    return Compilation(folder)
