"""Reads what a report is made from out of the database and the data folder. It checks no rights."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from importlib import metadata

from sqlalchemy.orm import Session

from life_engine.base.errors import UserError
from services.files import Files
from services.models.sources import read_files
from services.plans.simconfigs import Recipe, RecipeDataset
from services.reports.records import DatasetFacts, Instruction, ModelFacts, Origin, Setup
from services.runners.runner import Runtime
from services.tables.accounts import User
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from shuttle.interface import ModelInterface

_PACKAGE = "mars-simulation"
_DECISIVE_LIBRARIES = ("numpy", "llvmlite")


class Setups:
    """Makes the setups of recipes, and reads each model and dataset in `session` only once.

    With `files`, the data folder, they hold their models' sources and their datasets' credits too, as a report needs.
    Without it they are quicker to make, and enough for labels.
    """

    def __init__(self, session: Session, files: Files | None = None) -> None:
        self._session, self._files = session, files
        self._models: dict[str, ModelFacts] = {}

    def of(self, recipe: Recipe) -> Setup:
        """The setup of `recipe`."""
        if recipe.model_id not in self._models:
            self._models[recipe.model_id] = self._model(self._session.get_one(ModelVersion, recipe.model_id))
        datasets = {name: self._dataset(each) for name, each in recipe.datasets.items()}
        model = self._models[recipe.model_id]
        return Setup(model=model, scenario=recipe.scenario, datasets=datasets, mapping=recipe.mapping)

    def _model(self, version: ModelVersion) -> ModelFacts:
        interface = ModelInterface.model_validate(version.interface) if version.interface else None
        # An upload is named for its file unless it is given a name, and "model" would tell a reader nothing.
        name = interface.name if interface and version.name == "model" else version.name
        model = ModelFacts(name=name, version=version.number, digest=version.digest, interface=interface)
        if self._files:
            with suppress(UserError, OSError):  # the description is then made from the interface alone
                model.sources = {each.path: each.text for each in read_files(self._files, version) if each.text}
        return model

    def _dataset(self, used: RecipeDataset) -> DatasetFacts:
        about = row.about if self._files and (row := self._session.get(Dataset, used.id)) else {}
        return DatasetFacts(
            name=used.name or used.file_name,
            version=used.number,
            file_name=used.file_name,
            digest=used.digest,
            options=used.options,
            **{key: about.get(key, "") for key in ("description", "source", "licence")},
        )


def origin_of(
    session: Session,
    user_ids: Iterable[str],
    made: datetime,
    identifier: str,
    repeat: list[Instruction],
    runtime: Runtime | None = None,
) -> Origin:
    """Where the runs of a report come from.

    Args:
        session: In which the users are read.
        user_ids: Those who started the runs. They are the citation's authors.
        made: When.
        identifier: What names them on this server, such as "Study 0123456789abcdef".
        repeat: How to repeat them.
        runtime: What they ran on. With None, the report names only the MARS that makes it.
    """
    libraries = runtime.libraries if runtime else {}
    machine = runtime and {
        "Python": runtime.python,
        "Libraries": ", ".join(f"{name} {libraries[name]}" for name in _DECISIVE_LIBRARIES if name in libraries),
        "Machine": runtime.machine,
        "Processor": runtime.processor or "",
        "C library": runtime.c_library or "",
        "Image": runtime.image or "",
    }
    return Origin(
        authors=[session.get_one(User, each).name for each in dict.fromkeys(user_ids)],
        day=made.date(),
        identifier=identifier,
        mars_version=libraries.get(_PACKAGE) or metadata.version(_PACKAGE),
        machine=machine or {},
        repeat=repeat,
    )
