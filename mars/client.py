"""The Python client of the REST API."""

from __future__ import annotations

import contextlib
import io
import json
import time
import zipfile
from pathlib import Path
from typing import Any

import httpx

from deimos.compiler import file_parts
from deimos.options import ReadOptions
from life_engine.errors import UserError
from mars.running import model_path
from shuttle.simconfig import load_simconfig

Resource = dict[str, Any]


class Client:
    def __init__(self, url: str, token: str | None = None) -> None:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        local = httpx.URL(url).host in ("127.0.0.1", "localhost")  # no proxy lies between
        self.http = httpx.Client(
            base_url=f"{url.rstrip('/')}/api/v1", headers=headers, timeout=600, trust_env=not local
        )

    @classmethod
    def from_link(cls, link: str) -> Client:
        """Sign in with the link that `mars serve` prints."""
        address = httpx.URL(link)
        url = f"{address.scheme}://{address.netloc.decode()}"
        return cls(url, cls(url).post("/session", link=address.fragment.removeprefix("sign-in="))["token"])

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        response = self.http.request(method, path, **options)
        if response.is_error:
            is_ours = response.headers.get("content-type") == "application/json"
            raise UserError(response.json()["message"] if is_ours else f"The server answered {response.status_code}.")
        return response

    def get(self, path: str, **query: Any) -> Any:
        return self.request("GET", path, params=query).json()

    def post(self, path: str, /, **body: Any) -> Any:
        return self.request("POST", path, json=body).json()

    def upload_dataset(self, project_id: str, path: Path, options: ReadOptions | None = None) -> Resource:
        form = json.dumps({"options": (options or ReadOptions()).model_dump()})
        with contextlib.ExitStack() as stack:
            files = [("files", (part.name, stack.enter_context(part.open("rb")))) for part in file_parts(path)]
            dataset: Resource = self.request(
                "POST", f"/projects/{project_id}/datasets", files=files, data={"form": form}
            ).json()
        return dataset

    def upload_model(self, project_id: str, path: Path, name: str | None = None) -> Resource:
        """A file, folder or zip. Returns once the model is checked, and raises if it is wrong."""
        file = (f"{path.name}.zip", _zipped(path)) if path.is_dir() else (path.name, path.read_bytes())
        sent = self.request(
            "POST", f"/projects/{project_id}/models", files={"file": file}, data={"name": name or path.stem}
        )
        model: Resource = sent.json()
        while model["state"] == "checking":
            time.sleep(0.2)
            model = self.get(f"/models/{model['id']}")
        if model["failure"]:
            raise UserError(model["failure"]["message"], model["failure"]["trace"])
        return model

    def upload_simconfig(
        self, project_id: str, path: Path, name: str | None = None, model_id: str | None = None
    ) -> Resource:
        """A SimConfig file with all that it names: its datasets, its scenario and, unless one is given, its model."""
        config, name = load_simconfig(path), name or path.stem
        model_id = (
            model_id or self.upload_model(project_id, model_path(config, path.parent), Path(config.model).stem)["id"]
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

    def create_plan(self, simconfig: Resource, ranks: int = 1) -> Resource:
        project = f"/projects/{simconfig['project_id']}"
        nodes = self.post(
            f"{project}/node-configs", name=f"{ranks} rank{'s' * (ranks > 1)}", resources={"ranks": ranks}
        )
        plan: Resource = self.post(
            f"{project}/plans", name=simconfig["name"], simconfig_id=simconfig["id"], node_config_id=nodes["id"]
        )
        return plan

    def start(self, plan_id: str) -> Resource:
        run: Resource = self.post(f"/plans/{plan_id}/runs")
        return run

    def wait(self, run_id: str) -> Resource:
        """The run once it has ended, in whatever state."""
        while True:
            run: Resource = self.get(f"/runs/{run_id}")
            if run["ended_at"] is not None:
                return run
            time.sleep(0.2)


def _zipped(folder: Path) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            inner = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in inner.parts):
                archive.write(path, inner)
    return packed.getvalue()
