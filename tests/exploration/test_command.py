"""`mars explore`, with no server."""

import contextlib
import json
import re
import shutil
import sqlite3
import subprocess
from functools import partial
from pathlib import Path

import psutil
import pytest
import tomli_w

from exploration.residents.messages import Task
from exploration.residents.program import run_program
from exploration.scripts import run_script
from exploration.studyfile import load_study
from life_engine.base.errors import UserError
from mars.examples.sediment.cases import write_channel
from tests.exploration.answering import Explored, between, defined
from tests.harness import MARS, eventually, living, mars, rows_of, run, write_case


def written(path, **study):
    path.write_text(tomli_w.dumps(study))
    return path


def test_a_killed_study_goes_on_to_the_result_of_an_undisturbed_one(tmp_path):
    (tmp_path / "box.sh").write_text(
        'echo "$1 $2" >> calls\n'
        "while [ -e hold ] && [ $(wc -l < calls) -gt 20 ]; do sleep 0.01; done\n"
        "awk -v x=$1 -v s=$2 'BEGIN { print (x - 1) ^ 2 + s }'\n"
    )
    study = {"parameters": between(-4, 4, "x"), "objectives": {"f": {"indicator": "value"}}, "replicates": 2}
    study |= {"command": ["sh", "box.sh", "{x}", "{seed}"], "algorithm": {"name": "cma_es"}, "budget": 30}
    path, out = written(tmp_path / "study.toml", **study), tmp_path / "killed"
    (tmp_path / "hold").touch()
    process = subprocess.Popen([*MARS, "explore", path, "--out", out, "--engines", "3"])
    eventually(lambda: (tmp_path / "calls").exists() and len((tmp_path / "calls").read_text().splitlines()) > 20)
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    eventually(lambda: not living(family), 20)
    with contextlib.closing(sqlite3.connect(out / "ledger.sqlite")) as ledger:
        (stored,) = ledger.execute("SELECT evaluations FROM study_totals").fetchone()
    for name in ("hold", "calls"):
        (tmp_path / name).unlink()

    resumed = json.loads(mars("explore", path, "--out", out, "--resume", "--json", "--engines", 2).stdout)
    assert 16 <= stored == 60 - len((tmp_path / "calls").read_text().splitlines())
    whole = json.loads(mars("explore", path, "--out", tmp_path / "whole", "--engines", 1, "--json").stdout)
    assert resumed["summary"] == whole["summary"]
    assert (out / "points.csv").read_text() == (tmp_path / "whole" / "points.csv").read_text()
    assert "Convergence" in (out / "report.html").read_text()
    written(path, **study | {"replicates": 3})
    assert "differs in its replicates" in mars("explore", path, "--out", out, "--resume", code=2).stderr


def test_evaluations_on_several_ranks_equal_a_full_run_and_outlive_a_failure(walkers, tmp_path):
    parameters = {"speed": {"values": [1, 2]}, "trouble": {"values": [0, 1]}}
    study = {"parameters": parameters, "objectives": {"far": {"indicator": "north"}}, "algorithm": {"name": "grid"}}
    path, out = written(tmp_path / "study.toml", simconfig=str(walkers), budget=4, ranks=2, **study), tmp_path / "out"
    assert (
        "2 evaluations failed. The first: model.py, line 20"
        in mars("explore", path, "--out", out, "--engines", 2).stderr
    )
    rows = rows_of((out / "evaluations.csv").read_text())
    assert [row["state"] for row in rows] == ["done", "failed"] * 2
    full = json.loads(mars("explore", path, "--out", out, "--run-point", 2, "--ranks", 1, "--json").stdout)
    assert (full["state_hash"], full["indicators"]["north"]) == (rows[2]["state_hash"], float(rows[2]["far"]))


def test_the_evaluations_of_a_portable_simconfig_are_portable(tmp_path):
    model = """
        class Lottery(Model):
            mean: float = published(default=0.0)

            @indicator
            def drawn(self) -> float:
                return self.generator().normal(self.mean)
    """
    case = write_case(tmp_path, model)
    case.write_text("portable = true\n" + case.read_text())
    study = {"parameters": {"mean": {"values": [0.0, 1.0]}}, "algorithm": {"name": "grid"}, "budget": 2}
    path = written(tmp_path / "study.toml", simconfig=case.name, objectives={"last": {"indicator": "drawn"}}, **study)
    mars("explore", path, "--out", tmp_path / "out", "--engines", 1)
    row = rows_of((tmp_path / "out" / "evaluations.csv").read_text())[0]
    assert float(row["last"]) == run(case, tmp_path / "full", "--seed", row["seed"])["indicators"]["drawn"]


def test_a_coupled_model_is_explored_as_any_other(tmp_path):
    study = {"parameters": {"sediment.threshold": {"values": [0.001, 100]}}, "algorithm": {"name": "grid"}, "budget": 2}
    study |= {"simconfig": write_channel(tmp_path / "channel.toml", 24, 16, 20).name}
    path = written(tmp_path / "study.toml", objectives={"lifted": {"indicator": "suspended"}}, **study)
    mars("explore", path, "--out", tmp_path / "out", "--engines", 1)
    lifted, still = rows_of((tmp_path / "out" / "evaluations.csv").read_text())
    full = run(tmp_path / "channel.toml", tmp_path / "full", "--set", "sediment.threshold=0.001")
    assert (full["state_hash"], full["indicators"]["suspended"]) == (lifted["state_hash"], float(lifted["lifted"]))
    assert float(lifted["lifted"]) > float(still["lifted"])


def test_the_manual_s_studies_and_algorithms_are_sound(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "exploration.md").read_text()
    blocks = {kind: re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("toml", "python", "r")}
    for text in blocks["toml"]:
        (tmp_path / "study.toml").write_text(text)
        assert load_study(tmp_path / "study.toml").budget
    for name, text in [("own.py", blocks["python"][0]), ("own.R", blocks["r"][0])][: 1 + bool(shutil.which("Rscript"))]:
        (tmp_path / name).write_text(text)
        study = defined("external", between(0, 1, ["rate"]), 40, {"cases": {"indicator": "f"}})
        found = Explored(
            tmp_path / name[-1], study, lambda rate, seed: 1000 * rate, partial(run_script, tmp_path / name)
        )
        assert found.summary["threshold"] == pytest.approx(0.4, abs=0.002)


def program(tmp_path, code, timeout=60, **parameters):
    return run_program(
        ["sh", "-c", code, "sh", "{word}"], tmp_path, timeout, Task(parameters={"word": "-"} | parameters, seed=5)
    )


def test_a_program_gets_its_values_as_they_are_and_gives_series(tmp_path):
    code = 'echo starting; printf \'{\\n"a": [1, NaN, 3],\\n"given": "%s",\\n"input": %s\\n}\\n\' "$1" "$(cat)"'
    outcome = program(tmp_path, code, word="$(touch x); {seed}")
    assert outcome.final == {"given": "$(touch x); {seed}", "input": {"word": "$(touch x); {seed}", "seed": 5}}
    assert json.loads(outcome.model_dump_json())["series"] == {
        "a": {"every": 1, "last_tick": 2, "values": [1, None, 3]}
    }


@pytest.mark.parametrize(
    ("code", "message", "trace"),
    [
        ("echo why >&2; exit 3", "ended with code 3", "why"),
        ("echo done", "ends with 'done'", ""),
        ("sleep 99; :", "longer than 1 s", ""),
    ],
)
def test_a_program_s_failure_has_its_cause(tmp_path, code, message, trace):
    with pytest.raises(UserError, match=message) as caught:
        program(tmp_path, code, timeout=1 if "sleep" in code else 60)
    assert caught.value.trace == trace


def test_r_gets_exact_numbers_and_text_and_its_errors_have_a_traceback(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (tmp_path / "own.R").write_text(
        "put_points(data.frame(x = 1 / 3, kind = study$values$kind, on = TRUE))\n"
        "found <- get_results()\n"
        "report(same = all(found$f == 1 / 3, found$kind == study$values$kind), option = study$options$n + 1)\n"
        "astray <- function() put_points(data.frame(x = 2, kind = 'NA', on = FALSE))\n"
        "astray()\n"
    )
    kinds = ["NA", 'q("no"), é']
    parameters = between(0, 1, "x") | {"kind": {"values": kinds}, "on": {"values": [False, True]}}
    study = defined({"name": "external", "options": {"n": 2}}, parameters, 9)

    def steer(queues):
        with pytest.raises(UserError, match='outside the range of "x"') as caught:
            run_script(tmp_path / "own.R", queues)
        assert re.findall(r"own.R, line (\d)", caught.value.trace) == ["5", "4"]

    found = Explored(tmp_path, study, lambda x, **_: x, steer)
    assert (list(found.points.kind), found.summary) == (kinds, {"same": True, "option": 3})
