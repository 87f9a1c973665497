"""Versions of datasets, the options that a SimConfig keeps to, and what stays when a dataset is deleted."""

import io
import secrets
import zipfile

import pytest

from tests.services.team import GRID, HERDS, PARK, PLACED, RAIN, upload

DAY_FIRST = {"time": "date", "date_order": "dmy"}
MONTH_FIRST = DAY_FIRST | {"date_order": "mdy"}


def next_version(person, dataset, content, status=201):
    return upload(person, f"/datasets/{dataset}/versions", "again.csv", content, status)


def read_by(desk, plan, name):
    """The dataset as the plan's next run has it."""
    return desk.run(plan)["recipe"]["datasets"][name]


def holders(site, text):
    return [path for path in site.platform.files.root.glob("*/**/*") if path.is_file() and text in path.read_bytes()]


@pytest.fixture
def secret():
    """A table that no other test has, and the text that only it holds."""
    text = secrets.token_hex(8).encode()
    return b"lon,lat,size,name\n31.2,-24.5,3,n" + text + b"\n", text


def test_a_new_version_keeps_the_options_says_what_changed_and_moves_only_what_is_named(hers):
    ann, first = hers.person, hers.upload("herds.csv", HERDS, options=PLACED, metadata={"licence": "CC0"})
    moved, left = (hers.simconfig(name, herds=first) for name in ("Moved", "Left"))
    assert "same file as version 1" in upload(ann, f"/datasets/{first}/versions", "herds.csv", HERDS, 409)["message"]
    second = next_version(
        ann, first, b"lon,lat,size,sex\n31.3,-24.3,7,f\n31.2,-24.5,3,m\n31.4,-24.2,2.5,f\n31.3,-24.3,7,f\n"
    )
    assert (second["number"], second["series_id"], second["name"]) == (2, first, "herds.csv")
    assert (second["content"]["bounds"], second["metadata"]["licence"]) == ([31.2, -24.5, 31.4, -24.2], "CC0")
    path = f"/datasets/{second['id']}"
    assert {each["what"]: (each["before"], each["after"]) for each in ann(f"GET {path}/changes?since={first}")} == {
        "File": ("herds.csv", "again.csv"),
        "Rows": ("3", "4"),
        'Column "size"': ("integer; 2 to 7", "number; 2.5 to 7"),
        'Column "sex"': (None, "text"),
        "Rows that the other version lacks": ("1", "2"),
    }
    assert [(each["name"], each["version"]) for each in ann(f"GET {path}/movable")] == [("Moved", 1), ("Left", 1)]
    ann(f"POST {path}/move", 422, ids=[moved, hers.scenario])
    ann(f"POST {path}/move", ids=[moved])
    assert [read_by(hers, hers.plan(each), "herds")["number"] for each in (moved, left)] == [2, 1]
    assert ann(f"GET /simconfigs/{moved}/revisions")["items"][0]["note"] == 'Moved to version 2 of "herds.csv"'
    assert [each["number"] for each in ann(f"GET /datasets?project_id={hers.id}")["items"]] == [2]
    assert [each["number"] for each in ann(f"GET /datasets/{first}/versions")["items"]] == [2, 1]
    ann(f"DELETE /datasets/{next_version(ann, first, HERDS + b'31,-24,1')['id']}")
    assert next_version(ann, first, HERDS + b"31,-24,2")["number"] == 4


def test_a_version_that_the_options_do_not_fit_is_kept_and_says_so(hers):
    first = hers.upload("herds.csv", HERDS, options=PLACED)
    second = next_version(hers.person, first, HERDS.replace(b"lon", b"east"))
    assert not second["ready"]
    assert '"lon"' in second["findings"][0]["message"]
    changes = hers.person(f"GET /datasets/{second['id']}/changes?since={first}")
    assert changes[1:] == [{"what": "Can be read", "before": "yes", "after": "no"}]
    (anew,) = second["findings"][0]["remedies"]
    assert hers.person(f"PUT /datasets/{second['id']}", options=second["options"] | anew["options"])["ready"]


def test_what_a_move_would_break_is_told_beforehand(hers):
    first = hers.upload("herds.csv", HERDS, options=PLACED)
    hers.simconfig(herds=first)
    for content, errors in ((HERDS + b"31.3,-24.4,1", []), (HERDS.replace(b"size", b"heads"), ['no column "size"'])):
        (config,) = hers.person(f"GET /datasets/{next_version(hers.person, first, content)['id']}/movable?check=true")
        assert len(config["errors"]) == len(errors)
        assert all(part in error for part, error in zip(errors, config["errors"], strict=True))


def test_an_owner_s_options_never_reach_another_project_and_a_borrower_has_their_own(hers, his):
    ann, rain = hers.person, hers.upload("rain.csv", RAIN, options=DAY_FIRST, shared=True)
    own, borrowed = hers.plan(hers.simconfig(rain=rain)), his.plan(his_config := his.simconfig(rain=rain))
    ann(f"PUT /datasets/{rain}", options=MONTH_FIRST)  # as released, the dataset's own project follows
    assert read_by(hers, own, "rain")["options"]["date_order"] == "mdy"
    his.change(his_config, name="Renamed")
    assert read_by(his, borrowed, "rain")["options"]["date_order"] == "dmy"
    ann(f"PUT /datasets/{rain}", options=DAY_FIRST, move=[])
    assert read_by(hers, own, "rain")["options"]["date_order"] == "mdy"
    ann(f"PUT /datasets/{rain}", 422, options=MONTH_FIRST, move=[his_config])
    assert ann(f"GET /datasets/{rain}")["options"]["date_order"] == "dmy"

    his.change(his_config, options={rain: MONTH_FIRST})
    as_his = his.person(f"POST {his.path}/datasets/{rain}/reading", **MONTH_FIRST)
    assert as_his["content"]["period"] == ["2018-01-03T00:00:00", "2018-03-03T00:00:00"]
    assert ann(f"GET /datasets/{rain}")["content"]["period"] == ["2018-03-01T00:00:00", "2018-03-03T00:00:00"]
    second = next_version(ann, rain, RAIN + b"04/03/2018,4\n")["id"]
    ann(f"PUT /datasets/{second}", options=DAY_FIRST | {"nodata": 4})
    his.person(f"POST /datasets/{second}/move", ids=[his_config])
    options = read_by(his, borrowed, "rain")["options"]
    assert (options["date_order"], options["nodata"]) == ("mdy", 4)


def test_a_scenario_keeps_to_the_options_of_its_boundary(hers, his):
    border = hers.upload("border.asc", GRID, options={"crs": "EPSG:4326"}, shared=True)
    his.scenario = his.create("scenarios", name="Bordered", definition=PARK | {"boundary": border})["id"]
    plan, whole = his.plan(his.simconfig()), his.person(f"GET /scenarios/{his.scenario}/outline")
    hers.person(f"PUT /datasets/{border}", options={"crs": "EPSG:4326", "inside": 1})
    assert his.person(f"GET /scenarios/{his.scenario}/outline") == whole
    assert read_by(his, plan, "boundary")["options"]["inside"] is None
    his.person(f"POST /datasets/{border}/move", ids=[his.scenario])
    quarter = his.person(f"GET /scenarios/{his.scenario}/outline")["cells_inside"]
    assert quarter == pytest.approx(whole["cells_inside"] / 4, rel=0.1)


def test_sharing_opens_one_version_and_unsharing_closes_the_earlier_ones_too(team_site, hers):
    ann, first = hers.person, hers.upload("herds.csv", HERDS)
    second = next_version(ann, first, HERDS + b"31,-24,1")["id"]
    ann(f"PUT /datasets/{second}", shared=True)
    third = next_version(ann, second, HERDS + b"31,-24,2")["id"]
    assert [each["number"] for each in team_site.bob(f"GET /datasets/{third}/versions")["items"]] == [3, 2]
    team_site.bob(f"GET /datasets/{third}/changes?since={first}", 404)
    hers.create("members", name="Bob", right="edit")
    assert not next_version(team_site.bob, third, HERDS + b"31,-24,3")["shared"]  # he is no data scientist
    ann(f"PUT /datasets/{third}", shared=False)
    assert not any(each["shared"] for each in ann(f"GET /datasets/{third}/versions")["items"])


def test_what_a_run_used_stays_until_an_owner_erases_it(team_site, hers, secret):
    ann, (content, text) = hers.person, secret
    first = hers.upload("herds.csv", content, options=PLACED)
    run = f"/runs/{hers.run(hers.plan(simconfig := hers.simconfig(herds=first)))['id']}"
    assert ann(f"GET /simconfigs/{simconfig}/validation")["ok"]
    assert ann(f"DELETE /datasets/{first}", 409)["uses"]["items"][0]["id"] == simconfig
    ann(f"POST /datasets/{next_version(ann, first, HERDS)['id']}/move", ids=[simconfig])
    ann(f"DELETE /datasets/{first}")
    ann(f"GET /datasets/{first}", 404)
    assert first not in [each["id"] for each in ann(f"GET {hers.path}/datasets")["items"]]
    ann(f"POST /runs/{ann(f'POST {run}/repeat')['id']}/cancel")
    bundle = zipfile.ZipFile(io.BytesIO(ann(f"GET {run}/bundle.zip")))
    assert [bundle.read(name) for name in bundle.namelist() if name.endswith("herds.csv")] == [content]

    assert [each["id"] for each in ann(f"GET {hers.path}/deleted-datasets")["items"]] == [first]
    assert ann(f"POST /datasets/{first}/restore")["deleted_at"] is None
    hers.create("members", name="Bob", right="edit")
    team_site.bob(f"DELETE /datasets/{first}?erase=true", 403)
    ann(f"DELETE /datasets/{first}?erase=true")
    assert holders(team_site, text) == []
    for refused in (f"POST {run}/repeat", f"POST {run}/resume", f"GET {run}/bundle.zip"):
        assert '"herds.csv", version 1, was erased' in ann(refused, 422)["message"]
    assert ann(f"GET {hers.path}/deleted-datasets")["items"] == []


@pytest.mark.parametrize("deleted", ["dataset", "project"])
def test_deleting_leaves_other_projects_working_and_the_file_goes_with_its_last_use(
    team_site, hers, his, secret, deleted
):
    ann, bob, (content, text) = hers.person, his.person, secret
    herds = hers.upload("herds.csv", content, options=PLACED, shared=True)
    plan = his.plan(his.simconfig("His secret", herds=herds))
    path = f"/datasets/{herds}" if deleted == "dataset" else hers.path
    assert ann(f"GET {path}/uses") == {"items": [], "more": {}, "hidden": {"SimConfig": 1}}
    ann(f"DELETE {path}")
    ann(f"GET {path}", 404)
    assert read_by(his, plan, "herds")["name"] == "herds.csv"
    assert bob(f"POST {his.path}/datasets/{herds}/reading", **PLACED)["deleted_at"]
    assert herds not in str(bob("GET /datasets?all_versions=true"))
    other = bob("POST /projects", name="Another")["id"]
    assert "herds.csv" not in bob(f"POST /projects/{other}/datasets/{herds}/reading", 422, **PLACED)["message"]
    assert holders(team_site, text)
    bob(f"DELETE {his.path}")
    assert holders(team_site, text) == []
    assert (hers.id in str(ann("GET /admin/projects"))) == (deleted == "dataset")


def test_an_admin_can_erase_what_is_left_of_a_deleted_project(team_site, hers, his, secret):
    herds = hers.upload("herds.csv", secret[0], options=PLACED, shared=True)
    plan = his.plan(his.simconfig(herds=herds))
    hers.person(f"DELETE {hers.path}")
    hers.person(f"POST {hers.path}/members", 404, name="Bob", right="own")
    hers.person(f"DELETE {hers.path}?erase=true")
    assert holders(team_site, secret[1]) == []
    assert '"herds.csv", version 1, was erased' in his.person(f"POST /plans/{plan}/runs", 422)["message"]


def test_unsharing_names_the_dataset_and_lists_the_withheld_runs_for_deleting(hers, his):
    bob, herds = his.person, hers.upload("herds.csv", HERDS, options=PLACED, shared=True)
    plan = his.plan(simconfig := his.simconfig(herds=herds))
    run = bob(f"POST /plans/{plan}/runs")["id"]
    hers.person(f"PUT /datasets/{herds}", shared=False)
    assert '"herds.csv", version 1, is no longer shared. Ask admin' in bob(f"POST /plans/{plan}/runs", 422)["message"]
    assert his.change(simconfig, name="Still mine")["name"] == "Still mine"
    (withheld,) = bob(f"GET {his.path}/withheld")["items"]
    assert (withheld["id"], withheld["name"], bob(f"GET {his.path}/runs")["total"]) == (run, "Plan, run 1", 0)
    assert '"herds.csv"' in withheld["reason"]
    bob(f"DELETE {his.path}/withheld/{run}")
    assert bob(f"GET {his.path}/withheld")["items"] == []
