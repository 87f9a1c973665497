"""docs/behaviour.md says what is so."""

import re
import subprocess
import sys
import tomllib

from life_engine.behaviour.language.commands import COMMANDS
from life_engine.behaviour.language.config import BehaviourConfig
from tests.docs.test_modelling_pages import DOCS, blocks


def test_its_python_runs_and_its_simconfig_is_valid(tmp_path):
    (tmp_path / "page.py").write_text(*blocks("behaviour.md", "python"))
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)
    assert BehaviourConfig(**tomllib.loads(*blocks("behaviour.md", "toml"))["behaviour"]).multiple("fast") == 4


def test_it_lists_each_command_with_the_keywords_that_it_takes():
    rows = dict(re.findall(r"^\| `([?!]\w+)` \|([^|]*)\|", (DOCS / "behaviour.md").read_text(), re.M))
    assert rows.keys() == COMMANDS.keys()
    for name, command in COMMANDS.items():
        listed = rows[name] + rows["!createAgent"] * ("the same" in rows[name])
        assert set(re.findall(r":(\w+)", listed)) == {*command.needs.split(), *command.takes.split()}, name
