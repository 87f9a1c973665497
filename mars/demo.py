"""Loads the examples into a running platform, through its REST API as any user would."""

from __future__ import annotations

import contextlib
import sys
import tempfile
import threading
import tomllib
from pathlib import Path
from typing import Any

import httpx

from life_engine.base.errors import UserError
from mars.client import Client
from mars.examples import example_models, write_cases
from services.models.examples import title_of

_FIRST = "savanna"


def load_demo(client: Client) -> str:
    """Create the example projects through `client`, start the small savanna, and return that run's id.

    The other examples load in a background thread while the user watches it.
    """
    known = {project["example"]: project["id"] for project in client.items("/projects")}
    others = sorted(example_models().keys() - {_FIRST})
    projects = {example: known.get(example) or _new_project(client, example) for example in (_FIRST, *others)}
    run = client.start(_plans(client, _FIRST, projects.pop(_FIRST))[0]["id"])
    threading.Thread(target=_load_the_others, args=(client, projects), daemon=True).start()
    return str(run["id"])


def _new_project(client: Client, example: str) -> str:
    name = f"{title_of(example)} (generated data)"
    about = "An example model. All of its data is generated: nothing in it was measured."
    return str(client.post("/projects", name=name, description=about, example=example)["id"])


def _load_the_others(client: Client, projects: dict[str, str]) -> None:
    with contextlib.suppress(httpx.TransportError):  # the platform was stopped
        for example, project_id in projects.items():
            try:
                _plans(client, example, project_id)
            except UserError as error:
                print(f"The example {example} could not be loaded: {error.message}", file=sys.stderr)


def _plans(client: Client, example: str, project_id: str) -> list[dict[str, Any]]:
    """Return the plans of an example's project. If it has none, upload the example and make them."""
    plans: list[dict[str, Any]] = client.get(f"/projects/{project_id}/plans")["items"]
    if plans:
        return plans
    model = client.upload_model(project_id, example_models()[example], example)
    with tempfile.TemporaryDirectory(prefix="mars-") as folder:
        cases = write_cases(example, Path(folder))
        configs = [client.upload_simconfig(project_id, case.simconfig, case.title, model["id"]) for case in cases]
        plans = [client.create_plan(config, case.ranks) for config, case in zip(configs, cases, strict=True)]
        if (dashboard := Path(folder) / "dashboard.toml").exists():
            for plan in plans:
                client.request(
                    "PUT", f"/plans/{plan['id']}/dashboard", json=tomllib.loads(dashboard.read_text("utf-8"))
                )
    return plans
