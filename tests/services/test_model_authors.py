"""Which models a user with only the default role may bring into a project."""

import io
import zipfile

import pytest

from tests.accounts import Site


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path / "data", broker_url="memory://") as site:
        yield site


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return packed.getvalue()


def test_a_modeler_adds_every_example_as_it_is_and_no_other_python(admin):
    ada = admin.invite()
    models = f"/projects/{ada('POST /projects', name='Mine')['id']}/models"
    offered = {each["name"]: each["files"] for each in ada("GET /example-models")}
    for name, files in offered.items():
        assert ada(f"POST {models}/from-source", name=name, draft={"files": files})["name"] == name

    def upload(name, content):
        return ada.send("POST", models, files={"file": (name, content)}).status_code

    (ants,), fire = offered["ants"], {file["path"]: file["text"] for file in offered["savanna_fire"]}
    edited = ants["text"].replace("import", "tropmi", 1)
    assert upload("model.py", ants["text"].encode()) == upload("any name.zip", zipped(fire)) == 201
    refused = [
        upload("model.py", edited.encode()),
        upload("numpy.py", ants["text"].encode()),
        upload("model.zip", zipped(fire | {"model.py": fire["model.py"].replace("import", "tropmi", 1)})),
        upload("model.zip", zipped(fire | {"__pycache__/model.cpython-311.pyc": ""})),
        upload("model.zip", b"not a zip"),
    ]
    assert refused == [403] * 5
    python, automaton = ada("GET /blank-models")
    ada(f"POST {models}/from-source", 403, name="Mine", draft={"files": python["files"]})
    ada(f"POST {models}/from-source", 201, name="Mine", draft={"files": automaton["files"]})
    assert ada(f"GET {models}")["total"] == len(offered) + 3
