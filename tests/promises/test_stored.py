"""What an earlier MARS stored still opens, whole. In each sample, the herd walks 3.75 a tick for 10 ticks."""

import json
import sqlite3
import tarfile
import zipfile

import pytest

from deimos.compilation import Compilation
from life_engine.errors import UserError
from services.admin import backups
from services.platform import Platform
from services.settings import Settings
from tests.accounts import PASSWORD, Person, Site
from tests.harness import mars, rows_of, run
from tests.promises.samples import SAMPLES
from tests.services.herds import WALKERS

DISTANCES = [3.75 * tick for tick in range(11)]


@pytest.fixture(params=sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def sample(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path


def change(path, **values):
    path.write_text(json.dumps(json.loads(path.read_text()) | values))


def distances(text):
    return [float(row["distance"]) for row in rows_of(text)]


@pytest.mark.parametrize("restored", [None, "sqlite", "postgresql"])
def test_a_data_folder_and_its_backup_are_migrated_and_read(sample, restored, request):
    data = sample / ("restored" if restored else "data")
    url = request.getfixturevalue("postgres").new_database() if restored == "postgresql" else ""
    if restored:
        backups.restore(Platform(Settings(data_dir=data, database_url=url)), sample / "backup.tar")
    with Site(data, url, broker_url="memory://") as site:
        admin = Person(site.anonymous.http, site.anonymous("POST /session", name="admin", password=PASSWORD))
        (project,) = admin("GET /projects")["items"]
        lists = {"datasets": 2, "models": 1, "scenarios": 1, "simconfigs": 1, "plans": 1, "runs": 1}
        found = {name: admin(f"GET /projects/{project['id']}/{name}")["items"] for name in lists}
        assert {name: len(items) for name, items in found.items()} == lists
        path = f"/runs/{found['runs'][0]['id']}"
        assert distances(admin(f"GET {path}/export").decode()) == DISTANCES
        walkers = rows_of(admin(f"GET {path}/export?layer=walkers").decode())
        assert [float(row["x"]) for row in walkers] == [x + 10 * speed for x, _, speed in WALKERS]
        compilation = Compilation(site.platform.files.compilations / admin(f"GET {path}/provenance")["compilation"])
        assert compilation.raster("hills")[::9, ::9].tolist() == [[1.5, 2.5], [3.5, 4.5]]

        assert all((each["series_id"], each["number"]) == (each["id"], 1) for each in found["datasets"])
        (config,) = found["simconfigs"]
        assert config["options"] == {each["id"]: each["options"] for each in found["datasets"]}
        for kind in ("simconfigs", "scenarios"):
            assert admin(f"POST /{kind}/{found[kind][0]['id']}/revisions/1/restore") == found[kind][0]
        admin(f"DELETE {path}")
        again = admin(f"POST /plans/{found['plans'][0]['id']}/runs")
        assert again["number"] == 2
        for name, before in found["runs"][0]["recipe"]["datasets"].items():
            assert again["recipe"]["datasets"][name] | {"name": None} == before


def test_a_run_resumes_from_its_checkpoint(sample):
    results = sample / "case" / "results"
    assert distances(mars("export", results).stdout) == DISTANCES
    expected = json.loads((results / "results.json").read_text())["summary"]["state_hash"]
    change(results / "results.json", summary=None)
    assert run(sample / "case" / "case.toml", results, "--resume")["state_hash"] == expected
    assert distances(mars("export", results).stdout) == DISTANCES


def test_a_bundle_repeats_its_run(sample):
    zipfile.ZipFile(sample / "bundle.zip").extractall(sample / "bundle")
    expected = json.loads((sample / "bundle" / "provenance.json").read_text())["state_hash"]
    assert run(sample / "bundle" / "simconfig.toml", sample / "out")["state_hash"] == expected


def test_what_a_newer_version_wrote_asks_for_an_upgrade(sample):
    case, results = sample / "case" / "case.toml", sample / "case" / "results"
    change(results / "results.json", summary=None)
    change(results / "checkpoints" / "8" / "checkpoint.json", format=99)
    assert "format 99" in mars("run", case, "--out", results, "--resume", code=2).stderr
    change(results / "results.json", format=98)
    assert "format 98" in mars("export", results, code=2).stderr
    case.write_text("format = 97\nnovelty = true\n" + case.read_text())
    assert "format 97" in mars("check", case, code=2).stderr
    manifest = next((sample / "data").rglob("compilation.json"))
    change(manifest, format=96)
    with pytest.raises(UserError, match="format 96"):
        Compilation(manifest.parent)
    with sqlite3.connect(sample / "data" / "mars.sqlite") as database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UserError, match="newer MARS"):
        Site(sample / "data")
