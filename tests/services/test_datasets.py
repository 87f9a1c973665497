"""Datasets, the catalogue, validation and draft mappings, through the API."""

import base64
import io
import json
import zipfile

import networkx as nx
import pytest
from PIL import Image

from services.tables.models import ModelVersion
from tests.accounts import Site
from tests.shuttle.models import field, interface, layer

GRID = b"ncols 2\nnrows 2\nxllcorner 31\nyllcorner -25\ncellsize 0.5\n1 2\n3 4\n"
HERDS = "lon;lat;Herd size;Größe\n31,2;-24,5;3;1,5\n31,4;-24,2;2;2,5\n35;-24;1;2\n".encode("cp1252")
RAIN = b"date,rain\n01/03/2018,1\n02/03/2018,\n03/03/2018,3\n"
PERIOD = {"start": "2018-03-01T00:00:00", "end": "2018-03-04T00:00:00"}
PLACED = {"x": "lon", "y": "lat", "crs": "EPSG:4326"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("datasets")) as opened:
        yield opened


@pytest.fixture(scope="module")
def ada(site):
    return site.first_admin()


@pytest.fixture(scope="module")
def bob(ada):
    return ada.invite()


@pytest.fixture
def project(ada):
    return ada("POST /projects", name="Data")["id"]


def upload(person, project, files, status=201, **form):
    parts = [("files", each) for each in files.items()]
    response = person.send("POST", f"/projects/{project}/datasets", files=parts, data={"form": json.dumps(form)})
    assert response.status_code == status, response.text
    return response.json()


def scenario(person, project, **definition):
    definition = PERIOD | {"cell_size": 5000, "crs": "EPSG:32736"} | definition
    return person(f"POST /projects/{project}/scenarios", name="Park", definition=definition)["id"]


def found(person, query):
    return [each["name"] for each in person(f"GET /datasets?{query}")["items"]]


def model(site, project):
    herds = layer("herds", field("herd_size", "int"), field("height", unit="cm", le=200))
    published = interface(herds, layer("rain", kind="series")).model_dump()
    with site.platform.session() as session:
        facts = {"name": "Herds", "number": 1, "digest": "0", "file_name": "herds.py", "state": "ready"}
        session.add(version := ModelVersion(project_id=project, interface=published, **facts))
        session.commit()
    return version.id


def test_a_file_that_needs_an_option_is_kept_and_its_remedy_settles_it(ada, project):
    dataset = upload(ada, project, {"rain.csv": RAIN}, options={"time": "date"})
    assert (dataset["ready"], dataset["content"]) == (False, None)
    day_first = dataset["findings"][0]["remedies"][0]["options"]
    settled = ada(f"PUT /datasets/{dataset['id']}", options=dataset["options"] | day_first)
    assert settled["ready"]
    assert settled["content"]["period"] == ["2018-03-01T00:00:00", "2018-03-03T00:00:00"]
    assert ada(f"GET /datasets/{dataset['id']}/preview")["series"]["values"] == {"rain": [1, None, 3]}
    assert ada(f"PUT /datasets/{dataset['id']}", name="Rain")["options"] == settled["options"]
    assert "not in a known format" in upload(ada, project, {"notes.docx": b"text"}, 422)["message"]


def test_originals_download_byte_for_byte(ada, project):
    assert ada(f"GET /datasets/{upload(ada, project, {'herds.csv': HERDS})['id']}/original") == HERDS
    parts = {"a.asc": GRID, "A.PRJ": b"EPSG:4326"}
    dataset = upload(ada, project, parts)
    bundle = zipfile.ZipFile(io.BytesIO(ada(f"GET /datasets/{dataset['id']}/original")))
    assert {name: bundle.read(name) for name in bundle.namelist()} == parts
    assert ada(f"GET /datasets/{dataset['id']}/original?part=a.asc") == GRID
    ada(f"GET /datasets/{dataset['id']}/original?part=../../mars.sqlite", 422)


def test_an_aux_xml_is_read_with_its_raster_and_refused_with_another(ada, project):
    auxiliary = b"<PAMDataset><SRS>EPSG:4326</SRS></PAMDataset>"
    assert upload(ada, project, {"a.asc": GRID, "a.asc.aux.xml": auxiliary})["content"]["crs"] == "EPSG:4326"
    assert "not named like" in upload(ada, project, {"a.asc": GRID, "b.asc.aux.xml": auxiliary}, 422)["message"]


def test_previews_show_a_raster_as_an_image_and_points_in_any_crs(ada, project):
    grid = upload(ada, project, {"a.asc": GRID})
    drawn = ada(f"GET /datasets/{grid['id']}/preview")["map"]
    image = Image.open(io.BytesIO(base64.b64decode(drawn["image"].partition(",")[2])))
    assert (drawn["low"], drawn["high"], drawn["bounds"]) == (1, 4, [31, -25, 32, -24])
    assert sum(image.getpixel((0, 0))) < sum(image.getpixel((511, 511)))
    herds = upload(ada, project, {"herds.csv": HERDS}, options=PLACED)
    points = ada(f"GET /datasets/{herds['id']}/preview?crs={herds['content']['suggested_crs']}")["map"]["points"]
    assert points[0] == pytest.approx([317_614, 7_289_227], abs=100)


def test_the_catalogue_finds_by_text_area_and_period(ada, project):
    about = {"collected_where": "Bromvoël", "tags": ["100%"], "collected_from": "1989-01-01"}
    upload(ada, project, {"herds.csv": HERDS}, name="Census", options=PLACED, metadata=about)
    upload(ada, project, {"rain.csv": RAIN}, name="Gauge", options={"time": "date", "date_order": "dmy"})
    for query, names in {
        "text=BROMVOEL+census": ["Census"],
        "text=%25": ["Census"],
        "text=rain": ["Gauge"],
        "bbox=30,-25,31.3,-24": ["Census"],
        "bbox=170,-25,-170,-24": [],
        "start=2018-03-03": ["Gauge"],
        "end=1989-01-01": ["Census"],
        "start=1990-01-01&end=2018-02-28": [],
    }.items():
        assert found(ada, f"project_id={project}&{query}") == names, query
    ada("GET /datasets?bbox=1,2,3", 422)


def test_a_dataset_is_private_until_it_is_shared_and_again_after(ada, bob, project):
    dataset = upload(ada, project, {"a.asc": GRID}, name="Rhinos", options={"crs": "EPSG:4326"})["id"]
    his = bob("POST /projects", name="His")["id"]
    selection = {"scenario_id": scenario(bob, his, bounds=[3e5, 7.25e6, 3.5e5, 7.3e6]), "datasets": {"a": dataset}}

    def reach():
        reads = [bob.send("GET", f"/datasets/{dataset}{part}") for part in ("", "/preview", "/original")]
        outline = PERIOD | {"cell_size": 1, "boundary": dataset}
        reads.append(bob.send("POST", f"/projects/{his}/scenarios/outline", json=outline))
        reads.append(bob.send("POST", f"/projects/{his}/validation", json=selection))
        return {each.is_success for each in reads} | {found(bob, "text=rhinos") == ["Rhinos"]}

    assert reach() == {False}
    ada(f"PUT /datasets/{dataset}", shared=True)
    assert reach() == {True}
    bob(f"DELETE /datasets/{dataset}", 404)
    ada(f"PUT /datasets/{dataset}", shared=False)
    assert reach() == {False}
    upload(bob, his, {"a.asc": GRID}, 403, shared=True)


def test_deleting_a_dataset_removes_all_that_was_made_of_it(site, ada, project):
    secret = b"lon,lat,name\n31.2,-24.5,the last rhino\n"
    dataset = upload(ada, project, {"secret.csv": secret}, options=PLACED)["id"]
    park = scenario(ada, project, bounds=[3e5, 7.25e6, 3.5e5, 7.3e6])
    assert ada(f"POST /projects/{project}/validation", scenario_id=park, datasets={"a": dataset})["ok"]
    bounded = scenario(ada, project, boundary=dataset)
    assert 'scenario "Park"' in ada(f"DELETE /datasets/{dataset}", 409)["message"]
    ada(f"DELETE /scenarios/{bounded}")
    ada(f"DELETE /datasets/{dataset}")
    kept = [path for path in site.platform.files.root.glob("*/**/*") if path.is_file()]
    assert not [path for path in kept if b"the last rhino" in path.read_bytes()]


def test_another_layer_is_a_private_dataset_of_the_same_upload(ada, bob, project):
    graph = "\n".join(nx.generate_graphml(nx.path_graph(3))).encode()
    about = {"options": {"layer": "edges"}, "shared": True, "metadata": {"licence": "CC0"}}
    edges = upload(ada, project, {"path.graphml": graph}, **about)["id"]
    table = upload(ada, project, {"rain.csv": RAIN}, name="path.graphml (nodes)")["id"]
    bob(f"POST /datasets/{edges}/layers", 404, layer="nodes")  # sharing lets him use it, not keep it
    assert "has no other" in ada(f"POST /datasets/{table}/layers", 409, layer="nodes")["message"]
    assert '"nodes"' in ada(f"POST /datasets/{edges}/layers", 422, layer="node")["message"]

    nodes = ada(f"POST /datasets/{edges}/layers", layer="nodes")
    assert (nodes["name"], nodes["content"]["rows"]) == ("path.graphml (nodes) 2", 3)
    assert (nodes["shared"], nodes["metadata"]["licence"], nodes["series_id"]) == (False, "CC0", nodes["id"])
    assert nodes["name"] in ada(f"POST /datasets/{edges}/layers", 409, layer="nodes")["message"]
    logged = ada(f"GET /admin/audit?action=dataset.add_layer&project_id={project}")["items"]
    assert [each["subject_id"] for each in logged] == [nodes["id"]]

    ada(f"DELETE /datasets/{edges}?erase=true")
    assert ada.send("GET", f"/datasets/{nodes['id']}/original").content == graph
    again = ada(f"POST /datasets/{nodes['id']}/layers", layer="edges", name="Steps")
    assert (again["name"], again["content"]["rows"]) == ("Steps", 2)


def test_a_drawn_boundary_gives_its_ticks_cells_and_outline(ada, project):
    drawn = PERIOD | {"step": "12h", "cell_size": 1, "polygon": [[0, 0], [10.2, 0], [0, 10.2]]}
    outline = ada(f"POST /projects/{project}/scenarios/outline", **drawn)
    assert [outline[key] for key in ("ticks", "width", "height", "cells_inside")] == [6, 11, 11, 55]
    assert {tuple(point) for point in outline["outline"][0]} == {(0, 0), (10.2, 0), (0, 10.2)}
    assert ada("GET /crs/suggestion?bbox=30.8,-25.6,32.1,-22.3")["crs"] == "EPSG:32736"


def test_a_draft_is_validated_suggested_checked_exported_and_imported(site, ada, project):
    border = upload(ada, project, {"a.asc": GRID}, options={"crs": "EPSG:4326"})["id"]
    herds = upload(
        ada, project, {"herds.csv": HERDS}, options=PLACED | {"x": "lat", "y": "lon", "units": {"Größe": "m"}}
    )
    rain = upload(ada, project, {"rain.csv": RAIN}, options={"time": "date", "date_order": "dmy"})["id"]
    draft = {"scenario_id": scenario(ada, project, boundary=border), "datasets": {"herds": herds["id"], "rain": rain}}
    failed = ada(f"POST /projects/{project}/validation", **draft)
    (error,) = [each for each in failed["findings"] if each["severity"] == "error"]
    assert (failed["ok"], error["dataset"], failed["outline"]["ticks"]) == (False, "herds", 3)
    ada(f"PUT /datasets/{herds['id']}", options=herds["options"] | error["remedies"][0]["options"])
    passed = ada(f"POST /projects/{project}/validation", **draft)
    assert passed["footprints"]["herds"]["covered"] == pytest.approx(2 / 3)
    assert passed["footprints"]["rain"]["period"] == ["2018-03-01T00:00:00", "2018-03-03T00:00:00"]

    draft["model_id"] = model(site, project)
    mapping = ada(f"POST /projects/{project}/mapping/suggestions", **draft)["mapping"]
    assert mapping["layers"]["herds"]["fields"] == {"herd_size": "`Herd size`", "height": 'convert(Größe, "m", "cm")'}
    mapping["layers"]["rain"]["value"] = "2 * rian"
    checked = ada(f"POST /projects/{project}/mapping/check", **draft, mapping=mapping)
    problems = {each["key"]: each for each in checked["problems"]}
    assert problems["layers.rain.value"]["position"] == 4
    assert "herds.csv, row 3: 250 is above" in problems["layers.herds.fields.height"]["message"]
    assert [row["herd_size"] for row in checked["layers"]["herds"]["rows"]] == [3, 2]

    saved = ada(f"POST /projects/{project}/simconfigs", name="Saved", mapping=mapping, **draft)
    text = ada(f"GET /simconfigs/{saved['id']}/simconfig.toml").decode()

    def imported(text):
        file = {"file": ("again.toml", text.replace("\n", "\r\n").encode("utf-16"))}
        return ada.send("POST", f"/projects/{project}/simconfigs/import", files=file).json()

    assert ada(f"GET /simconfigs/{imported(text)['id']}/simconfig.toml").decode() == text
    assert imported(text.replace('"dmy"', '"mdy"'))["datasets"]["rain"] != rain
    assert ada(f"GET /datasets/{rain}")["options"]["date_order"] == "dmy"
    assert imported(text.replace(".csv", ".tsv"))["message"].count("Upload it first") == 2
