"""`mars report` and `mars explore` say what ran, and their commands repeat it."""

import hashlib
import json
import shutil
from types import SimpleNamespace

import pytest

from tests.harness import mars, rows_of, run
from tests.reports.reading import AWKWARD, Read, in_a_shell, write_pond


@pytest.fixture(scope="module")
def pond(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("pond") / "my pond").mkdir()
    case = write_pond(folder).rename(folder / "-it's.toml")
    (folder / "credits.toml").write_text('datasets.frogs = { source = "Generated", licence = "CC0" }')
    plain, fork = folder.parent / "plain", folder.parent / "a $fork"
    hashes = [run(case, plain, "--checkpoint-every", 4)["state_hash"]]
    changes = "--seed", 7, "--set", "growth=2", "--set", f"note={AWKWARD}"
    hashes.append(run(case, fork, "--fork", plain, "--fork-tick", 4, *changes)["state_hash"])
    return SimpleNamespace(folder=folder, case=case, plain=plain, fork=fork, hashes=hashes)


def test_a_report_on_folders_says_what_ran_and_its_commands_repeat_it(pond, tmp_path):
    mars("report", pond.plain, pond.fork, "--out", tmp_path / "r.html", "--odd", tmp_path / "odd.md", "--author", "Ann")
    page = Read(html := (tmp_path / "r.html").read_text())
    assert [row["Set apart by"].split("\n") for row in page.table("Runs")] == [
        ["growth 0.5 g/day", "note none"],
        ["growth 2 g/day", f"note {AWKWARD}", "forked at tick 4"],
    ]
    assert '"name": "plain (growth 0.5 g/day, note none, seed 0)"' in html
    assert [list(row.values()) for row in page.table("Parameters")[:2]] == [
        ["growth", "0.5 (plain)\n2 (a $fork)", "g/day", "0.5", "In a $fork", "At most"],
        ["depth", "3", "m", "3", "", ""],
    ]
    assert ["Hash", hashlib.sha256((pond.folder / "model.py").read_bytes()).hexdigest()] in page.all("tr", "Model")
    assert [(e["Dataset"], e["Source"], e["Licence"]) for e in page.table("Datasets")] == [
        ("frogs.csv", "Generated", "CC0")
    ]
    assert [(e["Seed"], e["State hash"]) for e in page.table("Seeds and hashes")] == list(
        zip("07", pond.hashes, strict=True)
    )
    assert page.all("p", "How to cite it")[0].startswith("Ann (")
    assert "| step | Gain \\<b\\>mass\\</b\\>. | model.py, line 8 |" in (tmp_path / "odd.md").read_text()

    printed = in_a_shell(page.all("sh", "How to repeat it"), pond.folder)
    assert [line.split()[-1] for line in printed.splitlines() if line.startswith("State hash")] == pond.hashes
    assert ("img" in page.tags, (pond.folder / "hit").exists()) == (False, False)


def test_a_report_keeps_to_what_ran_and_names_what_has_changed_since(pond, tmp_path):
    moved = shutil.copytree(pond.folder.parent, tmp_path / "moved")
    for name, old, new in (("model.py", "Frogs grow", "Toads shrink"), ("frogs.csv", "50,4", "50,5")):
        (path := moved / "my pond" / name).write_text(path.read_text().replace(old, new))
    done = mars("report", moved / "plain", moved / "a $fork", "--replicates")
    assert "Warning: These differ in more than their seeds: plain (growth 0.5 g/day" in done.stderr
    page = Read((moved / "plain" / "report.html").read_text())
    assert ["Description", "Frogs grow."] in page.all("tr", "Model")
    assert page.all("p", "How to repeat it")[0].startswith("Changed or gone since plain ran: the model and frogs.csv.")

    (moved / "plain" / "recipe.json").write_text("{")
    assert "recipe.json is damaged" in mars("report", moved / "plain", code=2).stderr
    (moved / "plain" / "recipe.json").unlink()
    assert "--odd needs a record" in mars("report", moved / "plain", "--odd", tmp_path / "odd.md", code=2).stderr


def test_a_study_s_report_has_every_hash_and_repeats_an_evaluation(pond):
    (study := pond.folder / "study.toml").write_text(
        f"simconfig = {json.dumps(pond.case.name)}\nbudget = 2\nreplicates = 2\nalgorithm.name = 'grid'\n"
        "parameters.growth.values = [1.0, 2.0]\nobjectives.mass.indicator = 'biomass'\n"
    )
    mars("explore", study, "--out", out := pond.folder.parent / "study", "--engines", 1)
    page, stored = Read((out / "report.html").read_text()), rows_of((out / "evaluations.csv").read_text())
    listed = [(row["Seed"], row["State hash"]) for row in page.table("Seeds and hashes")]
    assert listed == [(row["seed"], row["state_hash"]) for row in stored]
    assert list(page.table("Parameters")[0].values())[:5] == ["growth", "One of 1; 2", "g/day", "0.5", "Varied"]
    assert listed[0][1] in in_a_shell(page.all("sh", "How to repeat it")[1:], pond.folder)
    assert page.all("sh", "How to repeat it")[0] == "mars explore study.toml --out repeat-of-study"
