"""A study as a TOML file, with paths taken from that file's folder."""

from __future__ import annotations

from pathlib import Path, PurePosixPath

from pydantic import Field

from exploration import methods
from exploration.definition import Definition
from life_engine.base.errors import UserError
from shuttle.simconfig import FilePath, parse_toml


class StudyFile(Definition):
    """A study's TOML file: its definition, and the local files that go with it."""

    simconfig: FilePath | None = None
    ranks: int = Field(1, ge=1, le=256, description="Processes of each evaluation")
    files: list[FilePath] = Field([], description="What the command or the script needs, besides the files they name")

    @property
    def definition(self) -> Definition:
        """The definition alone, without `simconfig`, `ranks` and `files`."""
        return Definition(**{name: getattr(self, name) for name in Definition.model_fields})

    def own_files(self, folder: Path) -> dict[str, Path]:
        """Find the study's code in `folder`: its `files`, its script, and each word of its command that is a file.

        The keys are paths within the folder. Raises `UserError` if a listed file or the script is missing.
        """
        script = [self.algorithm.file] if isinstance(self.algorithm, methods.AlgorithmScript) else []
        found = {}
        for name in (*self.files, *script, *(self.command or ())):
            inner = PurePosixPath(name)
            if len(name) < 200 and not inner.is_absolute() and ".." not in inner.parts and (folder / inner).is_file():
                found[str(inner)] = folder / inner
            elif name in (*self.files, *script):
                raise UserError(f'There is no file "{name}" in the folder of the study. Check the path.')
        return found


def load_study(path: Path) -> StudyFile:
    """Read the study's file at `path`. Raise `UserError` if it is missing or invalid."""
    if not path.is_file():
        raise UserError(f'There is no study "{path}". Check the path.')
    study = parse_toml(StudyFile, path.read_bytes(), path.name)
    if study.command and study.ranks > 1:
        raise UserError(f"{path.name}, ranks: a command is started once for each evaluation. Remove this.")
    if isinstance(study.algorithm, methods.AlgorithmScript):
        study.algorithm.file = str(PurePosixPath(study.algorithm.file.replace("\\", "/")))
    return study
