"""The code on the modelling pages runs as it is printed, and its own assertions hold."""

import json
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from mars.examples import example_models
from tests.docs import reference
from tests.harness import rows_of

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


def shell(script, folder):
    path = {"PATH": f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-e", "-c", script], cwd=folder, env=os.environ | path, check=True, timeout=900)


@pytest.mark.parametrize("page", ["modelling.md", "turns.md", "from-mesa.md", "notebooks.md", "links.md", "streets.md"])
def test_a_page_s_python_runs(page, tmp_path):
    (tmp_path / "page.py").write_text("\n\n".join(blocks(page, "python")))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)


def test_the_tutorial_runs_from_its_first_model_to_its_commands(tmp_path):
    agents, model, *rest = blocks("tutorial.md", "python")
    (tmp_path / "test_page.py").write_text("\n\n".join([agents, model, *rest]))
    shell("pytest -q test_page.py | grep '2 passed'", tmp_path)
    (tmp_path / "meadow.py").write_text(agents + model.partition("meadow = ")[0])
    (tmp_path / "meadow.toml").write_text(*blocks("tutorial.md", "toml"))
    shell(*blocks("tutorial.md", "sh"), tmp_path)
    assert len(rows_of((tmp_path / "bees.csv").read_text())) > 20_000


def test_ranks_can_be_started_by_hand(tmp_path):
    shell(*blocks("clusters.md", "sh"), tmp_path)
    assert len(rows_of((tmp_path / "indicators.csv").read_text())) == 101
    work = json.loads((tmp_path / "flock" / "results" / "results.json").read_text())["summary"]["work"]
    assert [rank["bytes_sent"] > 0 and rank["compute_seconds"] > 0 for rank in work] == [True, True]


def test_the_reference_is_up_to_date():
    assert reference.PAGE.read_text("utf-8") == reference.text(), "run `python -m tests.docs.reference`"


def test_schelling_takes_at_most_35_lines():
    assert len(example_models()["schelling"].read_text().splitlines()) <= 35
