"""Checks datasets against a scenario and stores them as a compilation, named by a hash of all that went in."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from deimos.compilation import FORMAT, MANIFEST, Compilation, Footprint
from deimos.findings import Finding
from deimos.scenario import Scenario
from deimos.sources import Source as Source
from deimos.sources import file_parts as file_parts
from deimos.sources import key_of, publishing, source_hash
from life_engine.base.errors import UserError


class Invalid(UserError):
    """Datasets that do not fit their scenario. The message has a line for each error."""

    def __init__(self, findings: list[Finding], footprints: dict[str, Footprint]) -> None:
        errors = [each for each in findings if each.severity == "error"]
        super().__init__(
            "\n".join(f"{f'datasets.{e.dataset}' if e.dataset else 'scenario'}: {e.message}" for e in errors)
        )
        self.findings, self.footprints = findings, footprints


def compile_datasets(scenario: Scenario, sources: Mapping[str, Source], store: Path) -> Compilation:
    """The stored compilation, made first if the store does not hold it. Raises Invalid with every error found."""
    hashes = {name: source_hash(source.path) for name, source in sources.items() if source.path.is_file()}
    recipe = {name: [hashes.get(name), each.path.name, each.options.given()] for name, each in sources.items()}
    folder = store / key_of(FORMAT, scenario.given(), recipe)
    if not (folder / MANIFEST).is_file():
        from deimos.validation import write_compilation  # loads PROJ and GEOS, which a stored compilation does not need

        with publishing(folder) as new:
            write_compilation(new, scenario, sources, store)
    return Compilation(folder)
