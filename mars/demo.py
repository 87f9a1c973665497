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

from life_engine.errors import UserError
from mars.client import Client
from mars.examples import example_models, write_cases
from services.models.examples import title_of

_FIRST = "savanna"


def load_demo(client: Client) -> str:
    """Start the small savanna, and return that run's id. The other examples load while the user watches it."""
    run = client.start(_plans(client, _FIRST)[0]["id"])
    threading.Thread(target=_load_the_others, args=(client,), daemon=True).start()
    return str(run["id"])


def _load_the_others(client: Client) -> None:
    with contextlib.suppress(httpx.TransportError):  # the platform was stopped
        for example in sorted(example_models().keys() - {_FIRST}):
            try:
                _plans(client, example)
            except UserError as error:
                print(f"The example {example} could not be loaded: {error.message}", file=sys.stderr)


def _plans(client: Client, example: str) -> list[dict[str, Any]]:
    """Those of an example's project, which is made unless it is there."""
    name = f"{title_of(example)} (generated data)"
    about = "An example model. All of its data is generated: nothing in it was measured."
    found = (project for project in client.get("/projects", limit=1000)["items"] if project["example"] == example)
    project_id = (next(found, None) or client.post("/projects", name=name, description=about, example=example))["id"]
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
