"""The images that engines run in. Each is named by its content, and built only if Docker does not have it."""

from __future__ import annotations

import hashlib
import io
import json
import tarfile
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from docker.errors import BuildError, ImageNotFound

from life_engine.base.errors import UserError
from services.runners import dependencies
from services.runners.runner import Runtime, note
from services.settings import Settings
from shuttle.job import Job

PLAN = Path("/plan")
_LABEL = "mars.built"
_LIFETIME = "168h"  # a plan's image holds its data, which must not stay for ever

_LIBRARIES = """\
FROM {base}
USER root
COPY . /build
RUN pip list --format freeze > /build/installed \\
 && pip install --only-binary :all: --constraint /build/installed --requirement /build/wanted {source} && rm -r /build
USER mars
"""
_PLAN = """\
FROM {base}
COPY plan /plan
"""

Context = Mapping[str, bytes | Path]


def _files(context: Context) -> Iterator[tuple[str, bytes | Path]]:
    for name, content in sorted(context.items()):
        if isinstance(content, Path) and content.is_dir():
            found = (path for path in sorted(content.rglob("*")) if path.is_file() and path.suffix != ".pyc")
            yield from ((f"{name}/{path.relative_to(content)}", path) for path in found)
        else:
            yield name, content


def _digest(context: Context) -> str:
    digest = hashlib.sha256()
    for name, content in _files(context):
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
            digest.update(repr((name, hashlib.file_digest(file, "sha256").hexdigest())).encode())
    return digest.hexdigest()[:32]


class Images:
    """Builds images through the Docker `client`, on top of the engine image that `settings` name.

    A method that builds blocks until it is done. Its `folder` is the engine's, whose log gets a line about the build.
    """

    def __init__(self, client: Any, settings: Settings) -> None:
        self._client, self._settings = client, settings
        self._building: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
        self._runtimes: dict[str, Runtime] = {}

    def with_libraries(self, model: Path, folder: Path) -> str:
        """The id of the engine image with the libraries that the package `model` declares.

        Only wheels are installed, so a build runs none of their code. Raises `UserError` if the engine image is
        missing, or if the libraries cannot be installed.
        """
        try:
            base: str = self._client.images.get(self._settings.engine_image).id
        except ImageNotFound:
            raise UserError(
                f'Docker has no image "{self._settings.engine_image}". Ask an admin to check MARS_ENGINE_IMAGE.'
            ) from None
        if not (wanted := dependencies.declared(model)):
            return base
        wheels = self._settings.wheels_dir
        recipe = _LIBRARIES.format(base=base, source="--no-index --find-links /build/wheels" if wheels else "")
        context: Context = {"Dockerfile": recipe.encode(), "wanted": "\n".join(map(str, wanted)).encode()}
        tag = f"mars-libraries:{_digest(context)}"
        try:
            return self._built(tag, {**context, "wheels": wheels} if wheels else context, folder, offline=bool(wheels))
        except BuildError as error:
            printed = "".join(each.get("stream", "") for each in error.build_log).replace("\x1b[91m", "")
            causes = [line.partition("ERROR: ")[2] for line in printed.splitlines() if "ERROR: " in line]
            raise UserError(
                f"The libraries in {dependencies.FILE} could not be installed. Each needs a wheel, and must suit the "
                f"versions that MARS uses. {' '.join(causes)[:1000]}"
            ) from None

    def of_plan(self, base: str, job: Job, folder: Path) -> tuple[str, Job]:
        """Add the model, compilation and SimConfig of `job` to the image `base`.

        Returns the new image's tag, and the job with the paths inside it. The seed is left out, so that replicates
        share the image.
        """
        assert job.compilation
        inside = job.model_copy(update={"model": PLAN / "model" / job.model.name, "compilation": PLAN / "compilation"})
        context: Context = {
            "Dockerfile": _PLAN.format(base=base).encode(),
            f"plan/model/{job.model.name}": job.model,
            "plan/simconfig.json": job.mapping.model_dump_json(exclude={"seed"}).encode(),
        }
        tag = f"mars-plan:{_digest({**context, 'compilation': job.compilation.name.encode()})}"  # named by its hash
        self._built(tag, {**context, "plan/compilation": job.compilation}, folder, offline=True)
        return tag, inside

    def runtime(self, image_id: str) -> Runtime:
        """The versions inside the image `image_id`. The first call for an image runs a container to find them."""
        if image_id not in self._runtimes:
            printed = self._client.containers.run(
                image_id,
                ["python", "-m", "services.runners.runtime"],
                remove=True,
                network_mode="none",
                cap_drop=["ALL"],
                read_only=True,
                mem_limit="256m",
            )
            self._runtimes[image_id] = Runtime(runner="docker", **json.loads(printed))
        return self._runtimes[image_id]

    def _built(self, tag: str, context: Context, folder: Path, *, offline: bool) -> str:
        with self._building[tag]:
            try:
                return str(self._client.images.get(tag).id)
            except ImageNotFound:
                note(folder, f"Building the image {tag}.")
            with tempfile.TemporaryFile(dir=folder) as packed:
                with tarfile.open(fileobj=packed, mode="w") as archive:
                    for name, content in _files(context):
                        entry = tarfile.TarInfo(name)
                        entry.size = content.stat().st_size if isinstance(content, Path) else len(content)
                        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
                            archive.addfile(entry, file)
                packed.seek(0)
                options = {"forcerm": True, "labels": {_LABEL: "yes"}, "network_mode": "none" if offline else None}
                image, _ = self._client.images.build(fileobj=packed, custom_context=True, tag=tag, **options)
            return str(image.id)

    def remove_old(self) -> None:
        """Remove the images that MARS built over a week ago, unless a container uses them."""
        self._client.images.prune({"label": _LABEL, "until": _LIFETIME, "dangling": False})
