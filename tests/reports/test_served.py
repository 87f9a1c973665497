"""Labels, reports and charts' pictures on the real server, and in Chromium."""

import io
import re
from types import SimpleNamespace
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.harness import rows_of
from tests.play.playing import Play
from tests.reports.reading import AWKWARD, Read, in_a_shell, write_pond
from tests.websuite.browsing import serious_violations


@pytest.fixture(scope="module")
def pond(server, tmp_path_factory):
    """Two replicates of a plan, a fork of the first, and a run of another plan that has the same name."""
    client, case = server.client, write_pond(tmp_path_factory.mktemp("pond"))
    project = client.post("/projects", name="Pond")["id"]
    simconfig = client.upload_simconfig(project, case, AWKWARD)
    credit = {"source": AWKWARD, "licence": "CC0"}
    client.request("PUT", f"/datasets/{simconfig['datasets']['frogs']}", json={"metadata": credit})
    plan, twin = client.create_plan(simconfig), client.create_plan(simconfig)
    replicates = list(map(client.finished, client.replicate(plan, 2)))
    fork = client.finished(client.fork(replicates[0], tick=4, parameters={"growth": 2}))
    other = client.finished(client.start(twin, parameters={"depth": 9}))
    return SimpleNamespace(
        project=project, simconfig=simconfig, plan=plan["id"], replicates=replicates, fork=fork, other=other
    )


def test_lists_legends_and_exports_say_what_sets_a_run_apart(client, pond):
    def labels(**query):
        return [run["label"] for run in client.items(f"/projects/{pond.project}/runs", **query)]

    assert labels(plan_id=pond.plan)[0] == "growth 2 g/day, forked at tick 4, seed 0"
    assert labels(replicate_group=pond.replicates[0]["replicate_group"]) == ["seed 1", "seed 0"]
    assert labels()[0] == "depth 9 m, growth 0.5 g/day, seed 0"

    first, legend = pond.replicates[0]["id"], ["Runs 1-2 (growth 0.5 g/day, seeds 0-1)"]
    legend.append("Run 3 (growth 2 g/day, forked at tick 4, seed 0)")
    panels = [{"kind": "line", "indicators": ["biomass"]}]
    (drawn,) = client.post(f"/runs/{first}/figures", panels=panels, compare=[pond.fork["id"]])
    assert [e["name"] for e in drawn["figures"][0]["plotly"]["data"] if e.get("showlegend", True)] == legend

    def lines(other):
        rows = rows_of(client.request("GET", f"/runs/{first}/lines.csv", params={"compare": other["id"]}).text)
        assert " ".join(rows[0]).startswith("runs indicator unit time replicates mean lowest highest ")
        return {row["label"]: row["runs"] for row in rows}

    assert lines(pond.fork) == dict(zip(legend, ["Runs 1-2", "Run 3"], strict=True))
    assert [each.partition(", run")[2] for each in lines(pond.other)] == [
        "s 1-2 (depth 3 m, seeds 0-1)",
        " 1 (depth 9 m, seed 0)",
    ]
    name = unquote(client.request("GET", f"/runs/{pond.fork['id']}/odd.md").headers["Content-Disposition"])
    assert re.fullmatch(r"[\w-]+-run-3-growth-2-g-day-forked-at-tick-4-ODD\.md", name.partition("''")[2])


def test_the_report_s_commands_repeat_every_run_to_its_hash(server, client, pond, tmp_path):
    login = {"MARS_URL": server.url, "MARS_TOKEN": client.token}
    in_a_shell([f"mars runs report {pond.replicates[0]['id']} r.html --compare {pond.fork['id']}"], tmp_path, **login)
    page, runs = Read((tmp_path / "r.html").read_text()), [*pond.replicates, pond.fork]
    hashes = [run["summary"]["state_hash"] for run in runs]
    assert len(set(hashes)) == 3
    assert [(e["Seed"], e["State hash"]) for e in page.table("Seeds and hashes")] == list(
        zip("010", hashes, strict=True)
    )
    assert [(each["Source"], each["Licence"]) for each in page.table("Datasets")] == [(AWKWARD, "CC0")]
    printed = in_a_shell(page.all("sh", "How to repeat it"), tmp_path, **login)
    assert re.findall(r"State hash: (\w+)", printed) == hashes

    in_a_shell([f"mars report run-{pond.fork['id']}/results --out again.html"], tmp_path)
    assert Read((tmp_path / "again.html").read_text()).table("Datasets")[0]["Source"] == AWKWARD


def test_a_study_s_report_names_its_model_and_repeats_an_evaluation(server, client, pond, tmp_path):
    definition = {"parameters": {"growth": {"values": [3.0]}}, "objectives": {"mass": {"indicator": "biomass"}}}
    definition |= {"algorithm": {"name": "grid"}, "budget": 1}
    study = client.post(
        f"/projects/{pond.project}/studies", name="Sweep", plan_id=pond.other["plan_id"], definition=definition
    )
    page = Read(client.request("GET", f"/studies/{client.finished_study(study)['id']}/report.html").text)
    assert ["Description", "Frogs grow."] in page.all("tr", "Model")
    printed = in_a_shell(page.all("sh", "How to repeat it"), tmp_path, MARS_URL=server.url, MARS_TOKEN=client.token)
    repeat = client.finished(printed.splitlines()[-1].split()[0])
    client.delete(f"/runs/{repeat['id']}")
    (listed,), (stored,) = page.table("Seeds and hashes"), rows_of((tmp_path / "evaluations.csv").read_text())
    assert listed["State hash"] == stored["state_hash"] == repeat["summary"]["state_hash"]


def test_a_kept_play_is_labelled_and_reported_with_its_changes(server, client, pond, tmp_path):
    plan = client.create_plan(pond.simconfig)["id"]
    with Play(SimpleNamespace(client=client, project=pond.project, simconfig=pond.simconfig)) as play:
        play.becomes("live")
        play.tell("step", 2)
        play.tell("parameter", name="growth", value=3)
        played = play.tell("step", 3)
        kept = client.finished(client.post(f"{play.path}/keep", plan_id=plan))
    client.cancel(client.start(plan))
    labels = [run["label"] for run in client.items(f"/projects/{pond.project}/runs", plan_id=plan)]
    assert labels == ["", "growth changed to 3 g/day at tick 2, ended at tick 5"]

    page = Read(client.request("GET", f"/runs/{kept['id']}/report.html").text)
    printed = in_a_shell(page.all("sh", "How to repeat it"), tmp_path, MARS_URL=server.url, MARS_TOKEN=client.token)
    in_a_shell([f"mars report run-{kept['id']}/results --out again.html"], tmp_path)
    again = Read((tmp_path / "again.html").read_text())
    assert page.all("tr", "Parameters")[-1] == again.all("tr", "Parameters")[-1] == ["2", "growth", "3 g/day"]
    assert played["state_hash"] in printed
    assert again.all("sh", "How to repeat it")[0].endswith("--replay results/inputs.jsonl --out repeat-of-results")


def saved(page, control):
    with page.expect_download() as download:
        control.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def assert_pictures(svg, png, title):
    root = ElementTree.fromstring(svg)
    assert title in " ".join(" ".join(root.itertext()).split())
    assert [each.tag for each in root.iter() if each.tag.endswith(("}a", "}img", "}script"))] == []
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    colours = {colour for _, colour in picture.getcolors(1 << 20)}
    assert (picture.size, picture.getpixel((0, 0)), (0xCF, 0x54, 0x20) in colours) == ((1800, 1120), (255,) * 3, True)


def test_charts_are_saved_as_pictures_in_the_app_and_in_the_report(page, server, client, pond, tmp_path):
    panels = [{"kind": "line", "indicators": ["biomass"], "title": AWKWARD}]
    client.request("PUT", f"/plans/{pond.plan}/dashboard", json={"panels": panels})
    page.context.add_cookies([{"name": "mars_session", "value": client.token, "url": server.url}])
    page.emulate_media(color_scheme="dark", reduced_motion="reduce")
    page.goto(f"{server.url}/runs/{pond.fork['id']}")
    expect(page.locator(".js-line")).to_have_count(1)
    files = {}
    for kind in ("SVG", "PNG"):
        page.get_by_role("button", name="Picture of").click()
        name, files[kind] = saved(page, page.get_by_role("menuitem", name=kind))
        assert re.fullmatch(rf"it-s-[\w-]+-run-3-growth-2-g-day-[\w-]+-50-end\.{kind.lower()}", name)
    assert_pictures(files["SVG"], files["PNG"], AWKWARD)

    page.get_by_role("link", name="Details").click()
    expect(page.get_by_role("region", name="Datasets")).to_contain_text(AWKWARD)
    page.get_by_role("button", name="Read the draft").click()
    expect(page.get_by_role("region", name="ODD description")).to_contain_text("Gain <b>mass</b>.")
    assert serious_violations(page) == []
    _, markdown = saved(page, page.get_by_role("link", name="As Markdown"))

    page.goto(client.download(f"/runs/{pond.fork['id']}/report.html", tmp_path / "report.html").as_uri())
    (name, svg), (_, png) = (saved(page, page.get_by_role("button", name=f"as {kind}")) for kind in ("SVG", "PNG"))
    assert name == "it-s-touch-hit-x-img-src-x-onerror-alert-1-a-b-c-50-end.svg"
    assert_pictures(svg, png, AWKWARD)
    _, embedded = saved(page, page.get_by_role("link", name="Download it as Markdown"))
    assert embedded.partition(b"## 1.")[2] == markdown.partition(b"## 1.")[2] != b""
