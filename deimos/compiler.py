"""Checks datasets against a scenario and stores them as a compilation, named by a hash of all that went in."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from deimos.compilation import FIRST_FORMAT, FORMAT, MANIFEST, Compilation
from deimos.scenario import Scenario
from deimos.sources import Source as Source
from deimos.sources import file_parts as file_parts
from deimos.sources import key_of, publishing, source_hash

KEPT_COMPILATIONS = "compilations"  # their folder in a user's cache, and in a bundle


def compilation_name(scenario: Scenario, sources: Mapping[str, Source], format_number: int = FORMAT) -> str:
    """The hash that names the compilation of `sources`, by dataset name, for `scenario` in `format_number`."""
    is_first = format_number == FIRST_FORMAT
    hashes = {
        name: source_hash(each.path, as_first_released=is_first) for name, each in sources.items() if each.path.exists()
    }
    recipe = {name: [hashes.get(name), each.path.name, each.options.given()] for name, each in sources.items()}
    return key_of(format_number, scenario.given(), recipe)


def stored_compilation(name: str | None, *stores: Path) -> Compilation | None:
    """The compilation `name` from the first of the folders `stores` that holds it. None if none does."""
    return next(
        (Compilation(each.resolve() / name) for each in stores if name and (each / name / MANIFEST).is_file()), None
    )


def compile_datasets(scenario: Scenario, sources: Mapping[str, Source], store: Path) -> Compilation:
    """The compilation of `sources`, by dataset name, for `scenario`. Raises Invalid with every error found.

    It is made first if the folder `store` does not hold it yet. Several processes may share one store.
    """
    folder = store / compilation_name(scenario, sources)
    if not (folder / MANIFEST).is_file():
        from deimos.validation import write_compilation  # loads PROJ and GEOS, which a stored compilation does not need

        with publishing(folder) as new:
            write_compilation(new, scenario, sources, store)
    return Compilation(folder)
