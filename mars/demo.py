"""Loads the examples into a running platform, through its REST API as any user would."""

from __future__ import annotations

import tempfile
import tomllib
from pathlib import Path

from mars.client import Client
from mars.examples import example_models, write_cases

_FIRST = "savanna"


def load_demo(client: Client) -> str:
    """Make each example's project unless it is there, and start the small savanna. Returns that run's id."""
    projects = {project["name"]: project["id"] for project in client.get("/projects", limit=1000)["items"]}
    for example in example_models():
        name = f"{example.replace('_', ' ').capitalize()} (generated data)"
        plans = client.get(f"/projects/{projects[name]}/plans")["items"] if name in projects else []
        if not plans:
            about = "An example model. All of its data is generated: nothing in it was measured."
            project_id = projects.get(name) or client.post("/projects", name=name, description=about)["id"]
            model = client.upload_model(project_id, example_models()[example], example)
            with tempfile.TemporaryDirectory(prefix="mars-") as folder:
                cases = write_cases(example, Path(folder))
                brought = Path(folder) / "dashboard.toml"
                dashboard = tomllib.loads(brought.read_text("utf-8")) if brought.exists() else None
                configs = [client.upload_simconfig(project_id, c.simconfig, c.title, model["id"]) for c in cases]
            plans = [client.create_plan(config, case.ranks) for config, case in zip(configs, cases, strict=True)]
            for plan in plans if dashboard else []:
                client.request("PUT", f"/plans/{plan['id']}/dashboard", json=dashboard)
        if example == _FIRST:
            first_plan = plans[0]["id"]
    return str(client.start(first_plan)["id"])
