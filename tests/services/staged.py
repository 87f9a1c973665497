"""A restored copy of the herds' server with one of everything in it, and one person for each role and right."""

import itertools
import shutil

import shapely

from services.accounts.credentials import digest
from services.admin import backups
from services.platform import Platform
from services.settings import Settings
from services.tables.behaviour import Participant, ParticipationLink
from tests.accounts import Site, secret_of
from tests.results.additions import add_links, add_polygons
from tests.services.routes import experiments, plays, published

_ALL = ["modeler", "model_developer", "data_scientist"]
CAST = {  # roles, and the right on the project
    "stranger": (_ALL, None),
    "admin": (["admin"], None),
    "viewer": (_ALL, "view"),
    "modeler": (["modeler"], "edit"),
    "developer": (["model_developer"], "edit"),
    "scientist": (["data_scientist"], "edit"),
    "owner": (_ALL, "own"),
}
DRAFT = {"files": [{"path": "model.py", "text": "pass"}]}
STUDY = {
    "name": "New",
    "plan_id": "<plans>",
    "definition": {
        "parameters": {"pace": {"low": 0, "high": 2}},
        "objectives": {"far": {"indicator": "distance"}},
        "algorithm": {"name": "external"},
        "budget": 5,
    },
}


class Staged(Site):
    """No worker serves it, so what is started only waits. `ids` has a resource for each collection's name."""

    def __init__(self, herds, folder):
        backups.restore(platform := Platform(Settings(data_dir=folder / "data")), herds.backup)
        platform.database.dispose()
        super().__init__(folder / "data", broker_url="memory://")
        self._run, self._data, self._saved = herds.run, folder / "data", folder / "saved"

    def __enter__(self):
        super().__enter__()
        run, first = self._run, self.first_admin()
        project = f"/projects/{run['project_id']}"
        self.people = {"anonymous": self.anonymous}
        for name, (roles, right) in CAST.items():
            member = {"project_id": run["project_id"], "right": right} if right else {}
            self.people[name] = first.invite(f"the {name}", roles, **member)
        self.first, bystander = first, first.invite("bystander", project_id=run["project_id"])
        invitation = first("POST /invitations", project_id=run["project_id"])
        listed = ("datasets", "models", "scenarios", "simconfigs", "node-configs", "plans")
        self.ids = {name: first(f"GET {project}/{name}")["items"][0]["id"] for name in listed} | {
            "projects": run["project_id"],
            "runs": run["id"],
            "withheld": run["id"],
            "layers": "walkers",
            "links": "herd",
            "agents": 0,
            "revisions": 1,
            "metamodels": "fire",
            "users": bystander.id,
            "members": bystander.id,
            "invitations": invitation["id"],
            "tokens": self.people["owner"]("POST /me/tokens", name="a script")["id"],
            "trials": first(f"POST {project}/trials", draft=DRAFT)["id"],
            "workers": first("GET /admin/workers")["items"][0]["id"],
            "queue": first(f"POST /runs/{run['id']}/repeat")["id"],
            "invitation_secret": secret_of(invitation),
            "reset_secret": secret_of(first(f"POST /admin/users/{bystander.id}/password-reset")),
        }
        study = first(f"POST {project}/studies", **STUDY | {"plan_id": self.ids["plans"]})["id"]
        first(f"POST /studies/{study}/points", points=[{"parameters": {"pace": 1}}])
        self.ids |= {"studies": study, "points": 0, "evaluations": 0, "reports": 0}
        with self.platform.session() as session:  # the herds have no avatars, so no route would make these
            session.add(ParticipationLink(run_id=run["id"], digest=digest("a link")))
            session.add(participant := Participant(run_id=run["id"], number=1, name="Ada", digest=digest("a ticket")))
            session.commit()
        self.ids["participants"] = participant.id
        self.ids["backgrounds"] = self.ids["datasets"]
        results = self.platform.files.run(run["id"]) / "results"  # nor have they links or polygons
        add_links(results, "herd", "walkers", [0, 1], [1, 2])
        add_polygons(results, "walkers", [shapely.box(0, 90, 10, 100)])
        self.ids["shared_model"] = self._shared_model()
        for feature in (experiments, plays, published):
            feature.stage(self)
        self.platform.database.dispose()
        shutil.copytree(self._data, self._saved)
        return self

    def _shared_model(self):
        """A copy of the project's model in another project, so that the project's own stays private."""
        other, own = self.first("POST /projects", name="Lender")["id"], self.ids["models"]
        self.first(f"POST /models/{own}/share")
        copy = self.first(f"POST /projects/{other}/models/from-catalogue", model_id=own, name="Lent")["id"]
        self.first(f"POST /models/{own}/unshare")
        return self.first(f"POST /models/{copy}/share")["id"]

    def reset(self):
        self.platform.database.dispose()
        shutil.rmtree(self._data)
        shutil.copytree(self._saved, self._data)

    def path_parameters(self, template):
        """Each is the id of the collection before it, unless `ids` has its own name, such as "{alias}"."""
        parts = template.removeprefix("/api/v1").split("/")
        return {
            part[1 : part.index("}")]: self.ids[part if part in self.ids else collection]
            for collection, part in itertools.pairwise(parts)
            if part.startswith("{")
        }
