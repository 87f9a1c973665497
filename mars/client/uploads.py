"""Brings local files into a project: datasets, models, and a SimConfig with all that it names."""

from __future__ import annotations

import contextlib
import io
import json
import time
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from life_engine.base.errors import UserError
from mars.client.connection import Connection, Ref, Resource, id_of

if TYPE_CHECKING:
    from deimos.options import ReadOptions


class Uploads(Connection):
    def upload_dataset(
        self, project: Ref, path: Path | str, options: ReadOptions | Resource | None = None, **about: Any
    ) -> Resource:
        """A file with its sidecars. `options` say how to read it, and `about` is the rest of a DatasetForm."""
        from deimos.sources import file_parts

        project_id, path = id_of(project), _existing(path)
        given = options if isinstance(options, dict | None) else options.model_dump(mode="json", exclude_unset=True)
        form = json.dumps({"options": given or {}, **about}, default=str)
        with contextlib.ExitStack() as stack:
            files = [("files", (part.name, stack.enter_context(part.open("rb")))) for part in file_parts(path)]
            dataset: Resource = self.request(
                "POST", f"/projects/{project_id}/datasets", files=files, data={"form": form}
            ).json()
        if dataset["content"] is None:  # the server keeps it for a form to correct, but a script calls again
            self.delete(f"/datasets/{dataset['id']}")
            raise UserError("\n".join(finding["message"] for finding in dataset["findings"]))
        return dataset

    def upload_model(self, project: Ref, path: Path | str, name: str | None = None) -> Resource:
        """A file, folder or zip. Returns once the model is checked, and raises if it is wrong."""
        project_id, path = id_of(project), _existing(path)
        sent = self.request(
            "POST", f"/projects/{project_id}/models", files={"file": _packed(path)}, data={"name": name or path.stem}
        )
        model: Resource = sent.json()
        while model["state"] == "checking":
            time.sleep(0.2)
            model = self.get(f"/models/{model['id']}")
        if model["failure"]:
            raise UserError(model["failure"]["message"], model["failure"]["trace"])
        for warning in model["interface"].get("warnings", ()):
            warnings.warn(warning, stacklevel=2)
        return model

    def _model_version(self, project_id: str, path: Path, name: str) -> Resource:
        """The latest version if it is this very code, since a new one is compiled anew."""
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
        """A SimConfig file with all that it names: its datasets, its scenario and, unless one is given, its model."""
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
