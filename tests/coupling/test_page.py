import subprocess
import sys

import pytest

from tests.coupling.packages import with_stages
from tests.docs.test_modelling_pages import blocks, shell
from tests.harness import rows_of


def test_the_page_s_model_commands_and_test_run(tmp_path):
    rain, test = blocks("coupling.md", "python")
    (with_stages(tmp_path) / "rain.py").write_text(rain)
    (tmp_path / "lake.c").write_text(*blocks("coupling.md", "c"))
    (tmp_path / "model.coupling").write_text(*blocks("coupling.md", "toml"))
    shell(*blocks("coupling.md", "sh"), tmp_path)
    levels = [float(row["level"]) for row in rows_of((tmp_path / "level.csv").read_text())[1:]]
    assert levels == pytest.approx([24 * 0.0015 * day for day in range(1, 11)])
    subprocess.run([sys.executable, "-c", test], cwd=tmp_path, check=True)
