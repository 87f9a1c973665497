"""Uploads local files to a project: datasets, models, and a SimConfig with all that it names."""

from __future__ import annotations

import contextlib
import io
import json
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from life_engine.base.errors import UserError
from mars.client.connection import Connection, Ref, Resource, id_of

if TYPE_CHECKING:
    from deimos.options import ReadOptions


class Uploads(Connection):
    """The methods of `Client` that upload files."""

    def upload_dataset(
        self, project: Ref, path: Path | str, options: ReadOptions | Resource | None = None, **about: Any
    ) -> Resource:
        """Upload a GIS or table file with its sidecars, such as the parts of a Shapefile.

        Args:
            project: The project, or its id.
            path: The main file. A folder, such as a File Geodatabase, is sent as a zip.
            options: How to read it, with the keys of a dataset in a SimConfig.
            **about: The dataset's `name`, `shared` and `metadata`.

        Returns:
            The dataset. If it lacks an option, such as its CRS, `ready` is false and `findings` says why.

        Raises:
            UserError: If the file is missing or cannot be read. No dataset is kept then.

        Example:
            herds = client.upload_dataset(project, "herds.csv", {"x": "lon", "y": "lat", "crs": "EPSG:4326"})
        """
        given = options if isinstance(options, dict | None) else options.model_dump(mode="json", exclude_unset=True)
        return self._send_dataset(f"/projects/{id_of(project)}/datasets", path, {"options": given or {}, **about})

    def upload_version(
        self, dataset: Ref, path: Path | str, options: Resource | None = None, *, move: bool = False
    ) -> Resource:
        """Upload the next version of a dataset. It raises as `upload_dataset` does.

        Args:
            dataset: The version whose options and metadata it takes, or its id.
            path: The main file.
            options: How to read it, in place of that version's options.
            move: Whether to move to it all SimConfigs and scenarios that use another version, and that you may edit.

        Returns:
            The new version, with what differs from `dataset` as `changes`.
        """
        version = self._send_dataset(f"/datasets/{id_of(dataset)}/versions", path, {"options": options})
        route = f"/datasets/{version['id']}"
        if move:
            self.post(f"{route}/move", ids=[each["id"] for each in self.get(f"{route}/movable")])
        return version | {"changes": self.get(f"{route}/changes", since=id_of(dataset))}

    def add_layer(self, dataset: Ref, layer: str, name: str | None = None) -> Resource:
        """Make a dataset of another layer of a file that is uploaded already, in the same project.

        Args:
            dataset: A dataset of that file, or its id.
            layer: The layer, sheet or variable.
            name: The new dataset's name. None takes that of `dataset`, with the layer in brackets.

        Returns:
            The new dataset. It is private, and has the metadata of `dataset` but none of its options.

        Example:
            buildings = client.add_layer(streets, "buildings")
        """
        added: Resource = self.post(f"/datasets/{id_of(dataset)}/layers", layer=layer, name=name)
        return added

    def _send_dataset(self, route: str, path: Path | str, settings: Resource) -> Resource:
        from deimos.sources import file_parts, folder_files

        path, form = _existing(path), json.dumps(settings, default=str)
        with contextlib.ExitStack() as stack:
            files: list[tuple[str, tuple[str, IO[bytes]]]]
            if path.is_dir():
                with zipfile.ZipFile(packed := stack.enter_context(tempfile.TemporaryFile()), "w") as archive:
                    for part in folder_files(path):
                        archive.write(part, Path(path.name) / part.relative_to(path))
                files = [("files", (f"{path.name}.zip", packed))]
            else:
                files = [("files", (part.name, stack.enter_context(part.open("rb")))) for part in file_parts(path)]
            dataset: Resource = self.request("POST", route, files=files, data={"form": form}).json()
        if dataset["content"] is None:  # the server keeps it for a form to correct, but a script calls again
            self.delete(f"/datasets/{dataset['id']}")
            raise UserError("\n".join(finding["message"] for finding in dataset["findings"]))
        return dataset

    def upload_model(self, project: Ref, path: Path | str, name: str | None = None) -> Resource:
        """Upload the next version of a model, and wait until the server has checked it.

        Args:
            project: The project, or its id.
            path: A file, a folder or a zip.
            name: The model's name. None takes the file's name without its suffix.

        Returns:
            The version, with what it publishes as `interface`. Its warnings are issued as Python warnings.

        Raises:
            UserError: If the path does not exist, or the check fails.
        """
        project_id, path = id_of(project), _existing(path)
        sent = self.request(
            "POST", f"/projects/{project_id}/models", files={"file": _packed(path)}, data={"name": name or path.stem}
        )
        return self.checked(sent.json())

    def _wait_for_check(self, model: Resource) -> Resource:
        while model["state"] == "checking":
            time.sleep(0.2)
            model = self.get(f"/models/{model['id']}")
        return model

    def checked(self, model: Resource) -> Resource:
        """Wait until the server has checked the version `model`, and return it or raise, as `upload_model` does."""
        model = self._wait_for_check(model)
        if model["failure"]:
            raise UserError(model["failure"]["message"], model["failure"]["trace"])
        for warning in model["interface"].get("warnings", ()):
            warnings.warn(warning, stacklevel=3)
        return model

    def _model_version(self, project_id: str, path: Path, name: str) -> Resource:
        """Return the latest version if it has exactly this code, or else upload one. A new one must be compiled."""
        versions = (each for each in self.items(f"/projects/{project_id}/models") if each["name"] == name)
        latest = max(versions, key=lambda each: each["number"], default=None)
        if latest and latest["state"] == "ready":
            stored = latest["file_name"], self.request("GET", f"/models/{latest['id']}/file").content
            if stored == _packed(_existing(path)):
                return latest
        return self.upload_model(project_id, path, name)

    def upload_simconfig(
        self, project: Ref, path: Path | str, name: str | None = None, model_id: str | None = None
    ) -> Resource:
        """Upload a SimConfig file with its datasets and scenario, and its model if that has changed.

        Args:
            project: The project, or its id.
            path: The SimConfig's TOML file.
            name: The name of the SimConfig and its scenario. None takes the file's name without its suffix.
            model_id: An uploaded model version, to use in place of the one that the file names.

        Returns:
            The SimConfig, which `create_plan` takes.
        """
        from mars.running import model_path
        from shuttle.simconfig import load_simconfig

        project_id, path = id_of(project), Path(path)
        config, name = load_simconfig(path), name or path.stem
        model_id = (
            model_id or self._model_version(project_id, model_path(config, path.parent), Path(config.model).stem)["id"]
        )
        datasets = {
            alias: self.upload_dataset(project_id, source.path, source.options)["id"]
            for alias, source in config.sources(path.parent).items()
        }
        definition = config.scenario.model_dump(mode="json")
        definition["boundary"] = datasets.get(config.scenario.boundary or "", config.scenario.boundary)
        scenario = self.post(f"/projects/{project_id}/scenarios", name=name, definition=definition)
        simconfig: Resource = self.post(
            f"/projects/{project_id}/simconfigs",
            name=name,
            model_id=model_id,
            scenario_id=scenario["id"],
            datasets=datasets,
            mapping=config.mapping.model_dump(mode="json"),
        )
        return simconfig


def _existing(path: Path | str) -> Path:
    if not Path(path).exists():
        raise UserError(f'There is no file "{path}".')
    return Path(path).absolute()


def _packed(model: Path) -> tuple[str, bytes]:
    return (f"{model.name}.zip", _zipped(model)) if model.is_dir() else (model.name, model.read_bytes())


def _zipped(folder: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            inner = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in inner.parts):
                archive.write(path, inner)
    return packed.getvalue()
