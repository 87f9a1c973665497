"""Two people with a project each, on a server whose runs only wait, and a model that needs no check."""

import json

from services.tables.models import ModelVersion
from tests.shuttle.models import field, interface, layer

HERDS = b"lon,lat,size\n31.2,-24.5,3\n31.4,-24.2,2\n31.3,-24.3,7\n"
RAIN = b"date,rain\n01/03/2018,1\n02/03/2018,2\n03/03/2018,3\n"
GRID = b"ncols 2\nnrows 2\nxllcorner 31\nyllcorner -25\ncellsize 0.5\n1 2\n3 4\n"
PLACED = {"x": "lon", "y": "lat", "crs": "EPSG:4326"}
PARK = {"start": "2018-03-01T00:00:00", "end": "2018-03-04T00:00:00", "cell_size": 5000, "crs": "EPSG:32736"}
BOUNDS = {"bounds": [3e5, 7.25e6, 3.6e5, 7.34e6]}
FORMS = ("name", "model_id", "scenario_id", "datasets", "mapping")  # of a SimConfig, in the first release


def upload(person, path, name, content, status=201, **form):
    response = person.send("POST", path, files={"files": (name, content)}, data={"form": json.dumps(form)})
    assert response.status_code == status, response.text
    return response.json()


class Desk:
    """One person's project."""

    def __init__(self, site, person, name):
        self.person, self.id = person, person("POST /projects", name=name)["id"]
        self.path = f"/projects/{self.id}"
        published = interface(layer("herds", field("size", "int"))).model_dump()
        facts = {"name": "Herds", "number": 1, "digest": "0", "file_name": "herds.py", "state": "ready"}
        with site.platform.session() as session:
            session.add(model := ModelVersion(project_id=self.id, interface=published, **facts))
            session.commit()
        self.model = model.id
        self.scenario = self.create("scenarios", name="Park", definition=PARK | BOUNDS)["id"]
        self.nodes = self.create("node-configs", name="Small")["id"]

    def create(self, kind, **form):
        return self.person(f"POST {self.path}/{kind}", **form)

    def upload(self, name, content, **form):
        return upload(self.person, f"{self.path}/datasets", name, content, **form)["id"]

    def simconfig(self, name="Base", **datasets):
        herds = (
            {"from": "herds", "fields": {"size": "size"}}
            if "herds" in datasets
            else {"count": 1, "fields": {"size": "1"}}
        )
        parts = {"model_id": self.model, "scenario_id": self.scenario, "datasets": datasets}
        return self.create("simconfigs", name=name, mapping={"layers": {"herds": herds}}, **parts)["id"]

    def plan(self, simconfig):
        return self.create("plans", name="Plan", simconfig_id=simconfig, node_config_id=self.nodes)["id"]

    def run(self, plan):
        """A run that has ended, with no results."""
        run = self.person(f"POST /plans/{plan}/runs")
        self.person(f"POST /runs/{run['id']}/cancel")
        return run

    def change(self, simconfig, **values):
        """As a program that was written for the first release would."""
        stored = self.person(f"GET /simconfigs/{simconfig}")
        return self.person(f"PUT /simconfigs/{simconfig}", **{key: stored[key] for key in FORMS} | values)
