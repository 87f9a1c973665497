"""An experiment as a TOML file, with paths taken from that file's folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from pydantic import Field

from deimos.options import ReadOptions
from deimos.sources import Source
from exploration.experiments.design import ExperimentDesign, Variant
from life_engine.base.errors import UserError
from shuttle.simconfig import FilePath, parse_toml, read_script


class ExperimentFile(ExperimentDesign):
    """An experiment's TOML file: its design, and the SimConfig that it varies."""

    simconfig: FilePath
    ranks: int = Field(1, ge=1, le=256, description="Processes of each run")

    def design(self, folder: Path) -> ExperimentDesign:
        """A copy of the design alone, with the text of each script, whose path is relative to `folder`."""
        fields = {name: getattr(self, name) for name in ExperimentDesign.model_fields}
        design = ExperimentDesign(**fields).model_copy(deep=True)
        for variant in (design.baseline, *design.variants):
            for script in variant.behaviour.scripts if variant.behaviour else ():
                if script.text is None:
                    script.text = read_script(folder / script.name.replace("\\", "/"))
        return design


def load_experiment(path: Path) -> ExperimentFile:
    """Read the experiment's file at `path`. Raise `UserError` if it is missing or invalid."""
    if not path.is_file():
        raise UserError(f'There is no experiment "{path}". Check the path.')
    return parse_toml(ExperimentFile, path.read_bytes(), path.name)


def sources_of(variant: Variant, folder: Path, replaced: Mapping[str, Source]) -> dict[str, Source]:
    """The datasets that `variant` brings, with paths relative to `folder`.

    One that is only a path is read with the options of the dataset of its name in `replaced`.
    """
    sources = {}
    for name, given in variant.datasets.items():
        if isinstance(given, str):
            options = replaced[name].options if name in replaced else ReadOptions()
            sources[name] = Source(folder / given.replace("\\", "/"), options)
        else:
            sources[name] = Source(folder / given.path, ReadOptions(**given.model_dump(exclude={"path"})))
    return sources
