"""Who may call the routes of experiments."""

from tests.services.routes.roles import EDITORS, MANAGERS, MEMBERS, RUNNERS, sends

DESIGN = {"variants": [{"name": "Slow", "parameters": {"pace": 0.25}}], "outcomes": [{"indicator": "distance"}]}

TABLE = {
    "POST /projects/{project_id}/experiments": sends(RUNNERS, name="New", plan_id="<plans>", design=DESIGN),
    "GET /projects/{project_id}/experiments": MEMBERS,
    "GET /experiments/{id}": MEMBERS,
    "DELETE /experiments/{id}": MANAGERS,
    "POST /experiments/{id}/pause": EDITORS,
    "POST /experiments/{id}/resume": RUNNERS,
    "POST /experiments/{id}/cancel": EDITORS,
    "POST /experiments/{id}/extend": sends(RUNNERS, replicates=12),
    "GET /experiments/{id}/table": MEMBERS,
    "GET /experiments/{id}/figures": MEMBERS,
    "GET /experiments/{id}/replicates": MEMBERS,
    "POST /experiments/{id}/runs": sends(RUNNERS, variant="Slow"),
    "GET /experiments/{id}/export": MEMBERS,
    "GET /experiments/{id}/report.html": MEMBERS,
    "GET /experiments/{id}/log": MEMBERS,
}


def stage(staged):
    """Add what those routes need to the staged server."""
    path = f"POST /projects/{staged.ids['projects']}/experiments"
    staged.ids["experiments"] = staged.first(path, name="Pace", plan_id=staged.ids["plans"], design=DESIGN)["id"]
