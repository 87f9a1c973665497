"""Checks an uploaded model on a worker: a runner compiles it, and its interface or its failure is stored."""

from __future__ import annotations

import logging
import shutil
from pathlib import Path

from life_engine.base.errors import UserError
from services.files import Files
from services.models.sources import Draft, pack
from services.platform import Platform
from services.runners.runner import Runner, Workplace, run_to_end
from services.tables.models import ModelVersion
from shuttle.job import Failure, Job, read_interface
from shuttle.packages import open_package

_TIMEOUT_SECONDS = 300


def working_copy(files: Files, version: ModelVersion, folder: Path) -> Path:
    """Copy `version` from the data folder `files` into `folder`, unpack it, and return the model's path.

    Each engine gets such a copy, and never sees the stored upload.
    """
    shutil.copytree(files.upload(version.digest), folder, dirs_exist_ok=True)
    return open_package(folder / version.file_name, folder / "unpacked")


def draft_copy(files: Files, draft: Draft, base: ModelVersion | None, folder: Path) -> Path:
    """Write a `draft` into the new `folder`, and return the model's path. `files` holds the draft's `base`."""
    name, content = pack(files, draft, base)
    folder.mkdir()
    (folder / name).write_bytes(content)
    return open_package(folder / name, folder / "unpacked")


def check_model(platform: Platform, runner: Runner, version_id: str) -> None:
    """Have `runner` load the version `version_id`, and commit it as ready or failed in the database of `platform`.

    It blocks until the engine ends or times out. A version that is deleted or already checked is skipped.
    """
    with platform.session() as session, platform.files.scratch() as folder:
        version = session.get(ModelVersion, version_id)
        session.commit()
        if version is None or version.state != "checking":
            return
        try:
            job = Job(model=working_copy(platform.files, version, folder / "model"), out=folder / "out")
            workplace = Workplace(folder, platform.files.compile_cache(version.id))
            too_slow = f"The model did not load within {_TIMEOUT_SECONDS} s. Does importing it never end?"
            run_to_end(runner, job, workplace, _TIMEOUT_SECONDS, too_slow)
            version.interface, version.state = read_interface(job.out).model_dump(mode="json"), "ready"
        except UserError as error:
            version.failure, version.state = Failure(message=error.message, trace=error.trace).model_dump(), "failed"
        except Exception as error:
            logging.getLogger(__name__).exception("The check of model %s failed in the worker.", version_id)
            message = f"The worker failed with {type(error).__name__}. The server's log says more. Upload it again."
            version.failure, version.state = Failure(message=message).model_dump(), "failed"
        session.commit()
