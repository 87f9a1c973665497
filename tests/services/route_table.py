"""Who may call each route. A new route needs one line here, or in its module of `routes`:
 who, and a sound request if it takes one.

In a request, "<plans>" stands for the id of the staged plan, and so for each key of `Staged.ids`.
"""

import io
import zipfile

from tests.accounts import PASSWORD
from tests.harness import PLANE
from tests.services.routes import experiments, maps, plays, published, reports
from tests.services.routes.roles import (
    ADMINS,
    ANYONE,
    DEVELOPERS,
    EDITORS,
    MANAGERS,
    MEMBERS,
    OWNERS,
    RUNNERS,
    USERS,
    asks,
    sends,
    uploads,
)
from tests.services.staged import DRAFT, STUDY


def _empty_project():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("project.json", '{"format": 1, "name": "New"}')
    return packed.getvalue()


DEFINITION = {"start": "2020-01-01T00:00:00", "end": "2020-01-03T00:00:00", "cell_size": 10, "bounds": [0, 0, 99, 99]}
SCENARIO = {"name": "New", "definition": DEFINITION}
SIMCONFIG = {"name": "New", "model_id": "<models>", "scenario_id": "<scenarios>", "datasets": {"herds": "<datasets>"}}
TOML = f'model = "model.py"\n{PLANE.format(end="2020-01-03")}'.encode()
PLAN = {"name": "New", "simconfig_id": "<simconfigs>", "node_config_id": "<node-configs>"}

TABLE = {
    "GET /healthz": ANYONE,
    # Accounts
    "GET /session": ANYONE,
    "POST /session": sends(ANYONE, name="bystander", password=PASSWORD),
    "DELETE /session": ANYONE,
    "POST /password-reset": sends(ANYONE, secret="<reset_secret>", password=PASSWORD),
    "GET /me": USERS,
    "PUT /me/password": sends(USERS, password=PASSWORD, current=PASSWORD),
    "POST /me/tokens": sends(USERS, name="New"),
    "GET /me/tokens": USERS,
    "DELETE /me/tokens/{id}": OWNERS,  # whose token it is
    "GET /users": USERS,
    "POST /invitations": sends(MANAGERS, project_id="<projects>"),
    "GET /invitations": asks(MANAGERS, project_id="<projects>"),
    "DELETE /invitations/{id}": MANAGERS,
    "POST /invitations/preview": sends(ANYONE, secret="<invitation_secret>"),
    "POST /invitations/accept": sends(ANYONE, secret="<invitation_secret>", name="New", password=PASSWORD),
    "POST /invitations/join": sends(USERS, secret="<invitation_secret>"),
    # Automata
    "POST /automata/translation": sends(USERS, path="model.hca", text="automaton Still\ntime in s"),
    "GET /automata/metamodels/{name}": USERS,
    # Admin
    "GET /admin/users": ADMINS,
    "GET /admin/users/{id}": ADMINS,
    "PUT /admin/users/{id}": sends(ADMINS, roles=["admin"]),
    "POST /admin/users/{id}/password-reset": ADMINS,
    "GET /admin/audit": ADMINS,
    "GET /admin/projects": ADMINS,
    "GET /admin/storage": ADMINS,
    "POST /admin/clean-up": sends(ADMINS),
    "GET /admin/metrics": ADMINS,
    "POST /admin/backup": ADMINS,
    "GET /admin/workers": ADMINS,
    "GET /admin/workers/{id}": ADMINS,
    "PUT /admin/workers/{id}": sends(ADMINS, draining=True),
    "DELETE /admin/workers/{id}": ADMINS,
    "GET /admin/queue": ADMINS,
    "DELETE /admin/queue/{id}": ADMINS,
    "GET /admin/studies": ADMINS,
    "POST /admin/studies/{id}/cancel": ADMINS,
    # Projects
    "POST /projects": sends(USERS, name="New"),
    "GET /projects": USERS,
    "GET /projects/{project_id}": MEMBERS,
    "PUT /projects/{project_id}": sends(EDITORS, name="New"),
    "DELETE /projects/{project_id}": MANAGERS,
    "GET /projects/{project_id}/members": MEMBERS | ADMINS,
    "GET /projects/{project_id}/members/{user_id}": MEMBERS | ADMINS,
    "POST /projects/{project_id}/members": sends(MANAGERS, name="the stranger", right="own"),
    "PUT /projects/{project_id}/members/{user_id}": sends(MANAGERS, right="own"),
    "DELETE /projects/{project_id}/members/{user_id}": MANAGERS,
    "GET /projects/{project_id}/uses": MANAGERS,
    "GET /projects/{project_id}/withheld": MEMBERS,
    "DELETE /projects/{project_id}/withheld/{id}": MANAGERS,
    **{
        f"GET /{kind}/{{id}}/uses": MEMBERS
        for kind in ("datasets", "models", "scenarios", "simconfigs", "node-configs", "plans")
    },
    **{f"GET /{kind}/{{id}}/revisions": MEMBERS for kind in ("scenarios", "simconfigs")},
    **{f"POST /{kind}/{{id}}/revisions/{{number}}/restore": EDITORS for kind in ("scenarios", "simconfigs")},
    "POST /projects/from-example": sends(USERS, example="life"),
    "POST /projects/import": uploads(USERS, file=("new.mars.zip", _empty_project())),
    "POST /projects/{project_id}/copies": MEMBERS,
    "GET /projects/{project_id}/export": MEMBERS,
    # Datasets
    "POST /projects/{project_id}/datasets": uploads(EDITORS, files=("new.csv", b"a,b\n1,2\n")),
    "GET /projects/{project_id}/datasets": MEMBERS,
    "GET /datasets/{id}": MEMBERS,
    "GET /datasets": USERS,
    "PUT /datasets/{id}": sends(EDITORS, name="New"),
    "DELETE /datasets/{id}": EDITORS,
    "GET /datasets/{id}/original": MEMBERS,
    "GET /datasets/{id}/preview": MEMBERS,
    "POST /datasets/{id}/versions": uploads(EDITORS, files=("new.csv", b"a,b\n1,2\n")),
    "POST /datasets/{id}/layers": sends(EDITORS, layer="nodes"),
    "GET /datasets/{id}/versions": MEMBERS,
    "GET /datasets/{id}/changes": asks(MEMBERS, since="<datasets>"),
    "GET /datasets/{id}/movable": MEMBERS,
    "POST /datasets/{id}/move": sends(MEMBERS, ids=[]),  # it checks the right on each that is moved
    "POST /datasets/{id}/restore": EDITORS,
    "GET /projects/{project_id}/deleted-datasets": MEMBERS,
    "POST /projects/{project_id}/datasets/{id}/reading": sends(MEMBERS, decimal="."),
    "POST /projects/{project_id}/validation": sends(MEMBERS, scenario_id="<scenarios>", datasets={"a": "<datasets>"}),
    "GET /simconfigs/{id}/validation": MEMBERS,
    "POST /projects/{project_id}/mapping/check": sends(MEMBERS, **SIMCONFIG),
    "POST /projects/{project_id}/mapping/networks": sends(MEMBERS, **SIMCONFIG),
    "POST /projects/{project_id}/mapping/suggestions": sends(MEMBERS, **SIMCONFIG),
    "GET /mapping/functions": USERS,
    # Models
    "POST /projects/{project_id}/models": uploads(DEVELOPERS, file=("new.py", b"pass")),
    "POST /projects/{project_id}/models/from-source": sends(DEVELOPERS, name="New", draft=DRAFT),
    "GET /projects/{project_id}/models": MEMBERS,
    "GET /models/{id}": MEMBERS,
    "DELETE /models/{id}": EDITORS,
    "GET /models/{id}/source": MEMBERS,
    "GET /models/{id}/file": MEMBERS,
    "GET /models": USERS,
    "POST /models/{id}/share": DEVELOPERS,
    "POST /models/{id}/unshare": EDITORS,
    "POST /projects/{project_id}/models/from-catalogue": sends(EDITORS, model_id="<shared_model>"),
    "GET /example-models": USERS,
    "GET /blank-models": USERS,
    "POST /projects/{project_id}/trials": sends(DEVELOPERS, draft=DRAFT),
    "GET /trials/{id}": EDITORS,
    # Scenarios, SimConfigs and plans
    "POST /projects/{project_id}/scenarios": sends(EDITORS, **SCENARIO),
    "GET /projects/{project_id}/scenarios": MEMBERS,
    "GET /scenarios/{id}": MEMBERS,
    "PUT /scenarios/{id}": sends(EDITORS, **SCENARIO),
    "DELETE /scenarios/{id}": EDITORS,
    "POST /projects/{project_id}/scenarios/outline": sends(MEMBERS, **DEFINITION),
    "GET /scenarios/{id}/outline": MEMBERS,
    "GET /crs/suggestion": asks(USERS, bbox="31,-25,32,-24"),
    "POST /projects/{project_id}/simconfigs/import": uploads(EDITORS, file=("new.toml", TOML)),
    "POST /projects/{project_id}/simconfigs": sends(EDITORS, **SIMCONFIG),
    "GET /projects/{project_id}/simconfigs": MEMBERS,
    "GET /simconfigs/{id}": MEMBERS,
    "PUT /simconfigs/{id}": sends(EDITORS, **SIMCONFIG),
    "DELETE /simconfigs/{id}": EDITORS,
    "GET /simconfigs/{id}/simconfig.toml": MEMBERS,
    "POST /projects/{project_id}/node-configs": sends(EDITORS, name="New"),
    "GET /projects/{project_id}/node-configs": MEMBERS,
    "GET /node-configs/{id}": MEMBERS,
    "PUT /node-configs/{id}": sends(EDITORS, name="New"),
    "DELETE /node-configs/{id}": EDITORS,
    "POST /projects/{project_id}/plans": sends(EDITORS, **PLAN),
    "GET /projects/{project_id}/plans": MEMBERS,
    "GET /plans/{id}": MEMBERS,
    "PUT /plans/{id}": sends(EDITORS, **PLAN),
    "DELETE /plans/{id}": MANAGERS,
    "GET /plans/{id}/estimate": MEMBERS,
    # Runs
    "POST /plans/{id}/runs": RUNNERS,
    "POST /plans/{id}/replicates": sends(RUNNERS, count=2),
    "GET /plans/{id}/next-seeds": MEMBERS,
    "GET /projects/{project_id}/runs": MEMBERS,
    "GET /runs/{id}": MEMBERS,
    "DELETE /runs/{id}": MANAGERS,
    "POST /runs/{id}/pause": EDITORS,
    "POST /runs/{id}/cancel": EDITORS,
    "POST /runs/{id}/resume": RUNNERS,
    "GET /runs/{id}/resume-loss": MEMBERS,
    "GET /runs/{id}/fork-options": MEMBERS,
    "POST /runs/{id}/fork": RUNNERS,
    "POST /runs/{id}/repeat": RUNNERS,
    "GET /runs/{id}/log": MEMBERS,
    "GET /runs/{id}/usage": MEMBERS,
    "GET /runs/{id}/events": MEMBERS,
    "GET /runs/{id}/provenance": MEMBERS,
    "GET /runs/{id}/bundle.zip": MEMBERS,
    "GET /runs/{id}/coupling": MEMBERS,
    "POST /runs/{id}/swaps": sends(EDITORS, kernel="flow", to="flow.c"),
    # Studies
    "POST /projects/{project_id}/studies": sends(RUNNERS, **STUDY),
    "GET /projects/{project_id}/studies": MEMBERS,
    "GET /studies/{id}": MEMBERS,
    "DELETE /studies/{id}": MANAGERS,
    "POST /studies/{id}/pause": EDITORS,
    "POST /studies/{id}/resume": RUNNERS,
    "POST /studies/{id}/cancel": EDITORS,
    "POST /studies/{id}/extend": sends(RUNNERS, budget=9),
    "POST /studies/{id}/finish": EDITORS,
    "POST /studies/{id}/points": sends(RUNNERS, points=[{"parameters": {"pace": 0.5}}]),
    "GET /studies/{id}/results": MEMBERS,
    "PUT /studies/{id}/reports/{number}": sends(RUNNERS, summary={"best": 1}),
    "GET /studies/{id}/points": MEMBERS,
    "GET /studies/{id}/points/{number}": MEMBERS,
    "GET /studies/{id}/points/{number}/evaluations": MEMBERS,
    "GET /studies/{id}/points/{number}/evaluations/{replicate}": MEMBERS,
    "POST /studies/{id}/points/{number}/runs": RUNNERS,
    "GET /studies/{id}/figures": MEMBERS,
    "GET /studies/{id}/report.html": MEMBERS,
    "GET /studies/{id}/export": MEMBERS,
    "GET /studies/{id}/log": MEMBERS,
    # Results
    "GET /runs/{id}/export": asks(MEMBERS, layer="walkers"),
    "GET /runs/{id}/results": MEMBERS,
    "GET /plans/{id}/dashboard": MEMBERS,
    "PUT /plans/{id}/dashboard": sends(EDITORS, panels=[]),
    "DELETE /plans/{id}/dashboard": EDITORS,
    "GET /runs/{id}/dashboard": MEMBERS,
    "POST /runs/{id}/figures": sends(MEMBERS),
    "GET /runs/{id}/lines.csv": MEMBERS,
    "GET /runs/{id}/report.html": MEMBERS,
    "GET /runs/{id}/scenery": MEMBERS,
    "GET /runs/{id}/raster": asks(MEMBERS, name="hills"),
    "GET /runs/{id}/grid": asks(MEMBERS, name="crowding"),
    "GET /runs/{id}/layers/{layer}/frame": MEMBERS,
    "GET /runs/{id}/layers/{layer}/polygons": MEMBERS,
    "GET /runs/{id}/links/{links}/frame": MEMBERS,
    "GET /runs/{id}/links/{links}/network": MEMBERS,
    "GET /runs/{id}/layers/{layer}/agents/{agent_id}": MEMBERS,
    "GET /runs/{id}/layers/{layer}/search": MEMBERS,
    "GET /runs/{id}/layers/{layer}/search/frame": MEMBERS,
    "GET /runs/{id}/layers/{layer}/search/export": MEMBERS,
    # Behaviour and participation
    "POST /projects/{project_id}/scripts/check": sends(
        MEMBERS, model_id="<models>", behaviour={"scripts": [{"name": "a.q", "text": "(defscenario a () (b))"}]}
    ),
    "GET /runs/{id}/behaviour": MEMBERS,
    "GET /runs/{id}/timeline": MEMBERS,
    "POST /runs/{id}/values": sends(EDITORS, name="alarm", value=True),
    "POST /runs/{id}/end": EDITORS,
    "PUT /runs/{id}/speed": sends(EDITORS, speed=2),
    "GET /runs/{id}/inputs.jsonl": MEMBERS,
    "GET /runs/{id}/inputs.csv": MEMBERS,
    "POST /runs/{id}/link": EDITORS,
    "DELETE /runs/{id}/link": EDITORS,
    "GET /runs/{id}/participants": MEMBERS,
    "DELETE /runs/{id}/participants/{participant_id}": EDITORS,
    "POST /participation/join": sends(ANYONE, secret="a link"),
    "POST /participation/view": sends(ANYONE, token="a ticket"),
    "POST /participation/press": sends(ANYONE, token="a ticket", button="left"),
    "POST /participation/leave": sends(ANYONE, token="a ticket"),
    **experiments.TABLE,
    **maps.TABLE,
    **plays.TABLE,
    **published.TABLE,
    **reports.TABLE,
}


def request_for(staged, route):
    """Who may call a route, and the method, address and options of a sound request."""
    who, options = TABLE[route] if isinstance(TABLE[route], tuple) else (TABLE[route], {})
    method, template = route.split()
    path = template.format(**staged.path_parameters(template))
    return who, method, f"/../..{path}" if path == "/healthz" else path, _filled(options, staged.ids)


def _filled(value, ids):
    if isinstance(value, dict):
        return {key: _filled(each, ids) for key, each in value.items()}
    if isinstance(value, list):
        return [_filled(each, ids) for each in value]
    return ids[value[1:-1]] if isinstance(value, str) and value.startswith("<") and value.endswith(">") else value
