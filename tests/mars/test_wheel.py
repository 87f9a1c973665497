import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_the_built_app_the_migrations_and_the_examples(tmp_path):
    built = shutil.ignore_patterns(
        ".venv", ".git", ".*_cache", "node_modules", "static", "__pycache__", "mars-data", "wheels", "dist"
    )
    shutil.copytree(ROOT, tmp_path / "source", ignore=built)
    (tmp_path / "source/websuite/ui/node_modules").symlink_to(ROOT / "websuite/ui/node_modules")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "--target", "wheel"], cwd=tmp_path / "source", check=True
    )
    names = zipfile.ZipFile(next((tmp_path / "source" / "dist").glob("*.whl"))).namelist()
    assert {"websuite/static/index.html", "migrations/env.py", "mars/examples/savanna/model.py"} <= set(names)
    assert any(name.startswith("migrations/versions/r0001") for name in names)
    assert not any(name.startswith(("websuite/ui", "tests")) for name in names)
