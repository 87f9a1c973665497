import io
import zipfile

import pytest

from life_engine.base.errors import UserError
from mars.examples import example_models
from services.models.error_marks import marks_of
from shuttle.job import Failure
from tests.harness import eventually

COUNTER = """\
from __future__ import annotations
import enum
from life_engine import *

class Sex(enum.Enum):
    COW = 0
    BULL = 1

class Animal(Agent):
    age: int = published(ge=3, le=3)
    sex: Sex = published()
    tagged: bool = published()

    def step(self, world: Park) -> None:
        self.age += 2

class Park(Model):
    height: RasterLayer = published()
    water: VectorLayer = published()
    rain: TimeSeriesLayer = published()
    animals: AgentLayer[Animal] = agents()
    limit: float = published(ge=0.0, le=1.0)

    def setup(self) -> None:
        print("the gates open")

    @indicator
    def years(self) -> float:
        return self.animals.mean(lambda animal: animal.age)
"""


def tried(client, project, text, **form):
    trial = client.post(f"/projects/{project}/trials", draft={"files": [{"path": "park.py", "text": text}]}, **form)
    eventually(lambda: client.get(f"/trials/{trial['id']}")["state"] in ("passed", "failed"))
    return client.get(f"/trials/{trial['id']}")


def test_every_example_is_offered_with_a_title_a_sentence_and_a_picture(client):
    offered = {example["name"]: example for example in client.get("/example-models")}
    assert offered.keys() == example_models().keys()
    assert [offered[name]["title"] for name in ("seir", "soil_water")] == ["SEIR epidemic", "Soil water"]
    assert [name for name, each in offered.items() if not (each["picture"] and each["description"].endswith("."))] == []


def test_the_blank_python_model_runs_as_it_is(client, project):
    (file,) = client.get("/blank-models")[0]["files"]
    trial = tried(client, project, file["text"], ticks=2)
    assert (trial["failure"], trial["interface"].get("warnings", [])) == (None, [])
    assert trial["outcome"]["indicators"][0]["values"] == [200, 200, 200]


def test_a_trial_generates_whatever_a_model_needs_and_makes_no_version(client, project):
    trial = tried(client, project, COUNTER + "    def finishd(self) -> bool: return True", ticks=3)
    assert trial["failure"] is None
    assert trial["interface"]["warnings"] == ['park.py, line 30: Park.finishd never runs. Did you mean "finished"?']
    assert trial["outcome"]["agents"] == {"animals": 200}
    assert trial["outcome"]["indicators"] == [{"name": "years", "unit": "", "values": [3, 5, 7, 9]}]
    assert "the gates open" in trial["outcome"]["log"]
    assert client.get(f"/projects/{project}/models")["total"] == 0


def test_a_failure_marks_its_own_line_and_then_the_calls_that_led_there():
    trace = 'Traceback:\n  File "park.py", line 9, in step\n    graze()\n  File "food.py", line 2, in graze\n    1 / 0'
    marks = marks_of(Failure(message="food.py, line 2: ZeroDivisionError", trace=trace))
    assert [(mark.file, mark.line, mark.message) for mark in marks] == [
        ("food.py", 2, "ZeroDivisionError"),
        ("park.py", 9, "This line led to: ZeroDivisionError"),
    ]


def test_editing_a_zip_keeps_its_binary_files_and_each_file_s_encoding(client, project):
    packed, blob = io.BytesIO(), bytes(range(256))
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("park/model.py", "# coding: latin-1\r\nraise SystemExit('Krüger')\r\n".encode("latin-1"))
        archive.writestr("park/tables/weights.bin", blob)
    first = client.request(
        "POST", f"/projects/{project}/models", files={"file": ("park.zip", packed.getvalue())}
    ).json()
    files = client.get(f"/models/{first['id']}/source")
    assert files == [
        {"path": "model.py", "text": "# coding: latin-1\nraise SystemExit('Krüger')\n"},
        {"path": "tables/weights.bin", "text": None},
    ]
    files[0]["text"] += "# Éland\n"
    draft = {"files": files, "base_id": first["id"]}
    second = client.post(f"/projects/{project}/models/from-source", name="park", draft=draft)
    assert second["number"] == 2
    with zipfile.ZipFile(io.BytesIO(client.request("GET", f"/models/{second['id']}/file").content)) as saved:
        assert saved.read("tables/weights.bin") == blob
        assert saved.read("model.py").endswith(b"('Kr\xfcger')\n# \xc9land\n")
    (mark,) = eventually(lambda: client.get(f"/models/{second['id']}")["marks"])
    assert (mark["file"], mark["line"]) == ("model.py", 2)


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"../model.py": ""}, "not a path inside the package"),
        ({"/model.py": ""}, "not a path inside the package"),
        ({"notes.txt": ""}, "needs a .py file"),
        ({"a.py": "", "a.py/b.py": ""}, "used twice"),
        ({"model.py": "\x00"}, "not text"),
        ({"model.py": None}, "has no text"),
        ({"model.py": "# coding: ascii\n'é'"}, "encoding"),
    ],
)
def test_a_draft_that_cannot_be_a_package_is_refused_with_the_reason(client, project, files, complaint):
    draft = {"files": [{"path": path, "text": text} for path, text in files.items()]}
    with pytest.raises(UserError, match=complaint):
        client.post(f"/projects/{project}/models/from-source", name="park", draft=draft)
    with pytest.raises(UserError, match=complaint):
        client.post(f"/projects/{project}/trials", draft=draft)
