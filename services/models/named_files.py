"""The data files that a model's automata name, as in `terrain "elevation.asc"`. Reading them runs no code."""

from __future__ import annotations

import contextlib
from pathlib import Path, PureWindowsPath

from life_engine.automata.levels import translate
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import kind_of_file
from services.files import Files
from services.models.sources import read_files
from services.tables.models import ModelVersion
from shuttle.suggestions import NamedFile


def named_files(files: Files, version: ModelVersion) -> dict[str, NamedFile]:
    """What the automata in `version` name for each of their inputs. `files` is the data folder."""
    named = {}
    with contextlib.suppress(UserError, FileNotFoundError):  # they are only hints
        for source in read_files(files, version):
            kind = kind_of_file(Path(source.path))
            if source.text and kind and not kind.is_code:
                for each in translate(source.text, source.path).formalism.inputs:
                    if each.file:
                        named[each.name] = NamedFile(file=PureWindowsPath(each.file).name, column=each.column)
    return named
