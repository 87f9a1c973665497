"""Gives `mars demo` a run to show, through the REST API as any user would."""

from __future__ import annotations

from mars.client import Client, Resource

_EXAMPLE = "savanna"


def load_demo(client: Client) -> Resource:
    """Return the newest run of the savanna example in the projects of `client`.

    Only if there is none is the small case started, and the example is copied only if it is not there.
    """
    projects = [each for each in client.items("/projects") if (each["example"], each["right"]) == (_EXAMPLE, "own")]
    for project in projects:
        if runs := client.get(f"/projects/{project['id']}/runs", limit=1)["items"]:
            return dict(runs[0])
    plans = [plan for project in projects for plan in client.items(f"/projects/{project['id']}/plans")]
    plan = (plans or client.items(f"/projects/{client.copy_example(_EXAMPLE)['id']}/plans"))[0]
    model_id = client.get(f"/simconfigs/{plan['simconfig_id']}")["model_id"]
    client.checked(client.get(f"/models/{model_id}"))  # the last start may have been stopped during the check
    return client.start(plan)
