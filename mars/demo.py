"""Loads the examples into a running platform, through its REST API as any user would."""

from __future__ import annotations

import sys
import threading

from life_engine.base.errors import UserError
from mars.client import Client, Resource, Unreachable
from mars.examples import example_models

_FIRST = "savanna"


def load_demo(client: Client) -> str:
    """Copy the examples that `client` has no project of, and return the id of the savanna's newest run.

    Only if there is none is its small case started. The other examples load in a background thread meanwhile.
    """
    own = [each for each in client.items("/projects") if each["example"] and each["right"] == "own"]
    run = run_to_show(client, [each for each in own if each["example"] == _FIRST])
    others = sorted(example_models().keys() - {_FIRST, *(each["example"] for each in own)})
    threading.Thread(target=_load_the_others, args=(client, others), daemon=True).start()
    return str(run["id"])


def run_to_show(client: Client, projects: list[Resource]) -> Resource:
    """The newest run in the first of these `projects` of the savanna that has one, or else one that `client` starts."""
    for project in projects:
        if runs := client.get(f"/projects/{project['id']}/runs", limit=1)["items"]:
            return dict(runs[0])
    plans = [plan for project in projects for plan in client.items(f"/projects/{project['id']}/plans")]
    plan = (plans or client.items(f"/projects/{client.copy_example(_FIRST)['id']}/plans"))[0]
    model_id = client.get(f"/simconfigs/{plan['simconfig_id']}")["model_id"]
    client.checked(client.get(f"/models/{model_id}"))  # the last start may have been stopped during the check
    return client.start(plan)


def _load_the_others(client: Client, examples: list[str]) -> None:
    for example in examples:
        try:
            client.copy_example(example)
        except Unreachable:  # the platform was stopped
            return
        except UserError as error:
            print(f"The example {example} could not be loaded: {error.message}", file=sys.stderr)
