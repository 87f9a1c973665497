"""Which models a user with only the default role may bring into a project."""

import io
import zipfile

from sqlalchemy import update

from services.tables.models import ModelVersion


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


def test_a_shared_version_is_found_read_and_copied_by_anyone_until_it_is_private_again(site, admin):
    developer, ada = admin.invite("Dev", ["model_developer"]), admin.invite()
    theirs, mine = (f"/projects/{each('POST /projects', name='P')['id']}" for each in (developer, ada))
    first, second = (
        developer(f"POST {theirs}/models/from-source", name="Gämse", draft={"files": [{"path": "a.py", "text": text}]})
        for text in ("secret = 1", "public = 2")
    )
    assert "passed its check" in developer(f"POST /models/{second['id']}/share", 409)["message"]
    with site.platform.session.begin() as session:  # this site has no worker
        session.execute(update(ModelVersion).values(state="ready"))
    assert developer(f"POST /models/{second['id']}/share")["shared_by"] == "Dev"

    assert [each["id"] for each in ada("GET /models?text=GAMSE+dev")["items"]] == [second["id"]]
    assert ada("GET /models?text=gamse+ibex")["total"] == 0
    assert ada(f"GET /models/{second['id']}/file") == b"public = 2"
    ada(f"GET /models/{first['id']}/file", 404)
    ada(f"POST /models/{second['id']}/unshare", 404)
    ada(f"POST {mine}/models/from-catalogue", 422, model_id=first["id"])
    copy = ada(f"POST {mine}/models/from-catalogue", model_id=second["id"])
    assert (copy["name"], copy["number"], copy["state"], copy["shared_by"]) == ("Gämse", 1, "ready", None)
    ada(f"DELETE /models/{copy['id']}")
    copy = ada(f"POST {mine}/models/from-catalogue", model_id=second["id"])
    assert copy["number"] == 2, "A number is never given twice."

    developer(f"POST /models/{second['id']}/unshare")
    assert ada("GET /models")["total"] == 0
    ada(f"GET /models/{second['id']}", 404)
    developer(f"DELETE {theirs}")
    assert ada(f"GET /models/{copy['id']}/file") == b"public = 2"
