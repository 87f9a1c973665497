"""Starts from what exists: an example, another project, a project's file, or a model in the catalogue.

`project` and `model` are a resource's dictionary or its id. A new project belongs to you alone. Its `name` may be left
out, and is then taken from what it is made of.
"""

from __future__ import annotations

import warnings
from pathlib import Path

from life_engine.base.errors import UserError
from mars.client.connection import Ref, Resource, id_of
from mars.client.uploads import Uploads


class Copies(Uploads):
    """The methods of `Client` that copy, export and import projects, and share models."""

    def copy_example(self, example: str, name: str | None = None) -> Resource:
        """Make a project with the model, generated data, plans and dashboard of the shipped `example`.

        It returns the project once its plans can be started.

        Example:
            project = client.copy_example("savanna")
            run = client.start(client.plans(project).id[0])
        """
        return self._when_checked(self.post("/projects/from-example", example=example, name=name))

    def copy_project(self, project: Ref, name: str | None = None) -> Resource:
        """Copy a project, without its members, runs and studies, and return the copy."""
        return self._when_checked(self.post(f"/projects/{id_of(project)}/copies", name=name))

    def export_project(self, project: Ref, to: Path | str) -> Path:
        """Save a project as the zip file `to`, without its members, runs and studies, and return that path."""
        return self.download(f"/projects/{id_of(project)}/export", to)

    def import_project(self, path: Path | str, name: str | None = None) -> Resource:
        """Make a project from the exported file at `path`, and return it once its models are checked.

        A dataset that the file had to leave out, and a model that fails its check, give Python warnings.
        """
        if not (path := Path(path)).is_file():
            raise UserError(f'There is no file "{path}".')
        with path.open("rb") as file:
            sent = self.request("POST", "/projects/import", files={"file": file}, data={"name": name} if name else {})
        for dataset in sent.json()["missing_datasets"]:
            warnings.warn(f"The dataset {dataset!r} was not in the file. Use another in its place.", stacklevel=2)
        return self._when_checked(sent.json())

    def _when_checked(self, project: Resource) -> Resource:
        for model in self.items(f"/projects/{project['id']}/models"):
            if failure := self._wait_for_check(model)["failure"]:
                named = f"The model {model['name']!r}, version {model['number']},"
                warnings.warn(f"{named} has errors: {failure['message']}", stacklevel=3)
        return project

    def share_model(self, model: Ref, *, shared: bool = True) -> Resource:
        """Put a model version into the catalogue, or take it out if not `shared`, and return it."""
        version: Resource = self.post(f"/models/{id_of(model)}/{'share' if shared else 'unshare'}")
        return version

    def use_model(self, project: Ref, model: Ref, name: str | None = None) -> Resource:
        """Copy a version from the catalogue into a project, and return the copy. It is the next version of `name`.

        Example:
            client.use_model(project, client.items("/models", text="elephants")[0])
        """
        path = f"/projects/{id_of(project)}/models/from-catalogue"
        version: Resource = self.post(path, model_id=id_of(model), name=name)
        return version
