"""Has the product write a sample of all that it stores, from generated data: `python -m tests.promises.samples NAME`.

A sample is never written again: later versions must open it as it is.
"""

import os
import shutil
import sqlite3
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.accounts import PASSWORD
from tests.harness import Served, mars
from tests.services.herds import write_herds

SAMPLES = Path(__file__).with_name("stored")


def anonymous(entry):
    """Without owners, and without an engine's job file, which names this machine's folders."""
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return None if entry.name.endswith("job.json") else entry


def write(target, scratch):
    (case := scratch / "case").mkdir()
    mars("run", write_herds(case), "--out", case / "results", "--ranks", 2, "--checkpoint-every", 4)
    data = scratch / "data"
    with Served("serve", data, env=os.environ | {"MARS_WORKER_NAME": "sample"}) as served:
        run = served.client.run(case / "case.toml", "Herds")
        served.client.put("/me/password", password=PASSWORD)
        served.client.bundle(run, scratch / "bundle.zip")
    for made_anew in ("compiled", "locks", "scratch"):
        shutil.rmtree(data / made_anew, ignore_errors=True)
    for job in data.rglob("job.json"):
        job.unlink()
    mars("admin", "backup", scratch / "backup.tar", "--data-dir", data)
    with sqlite3.connect(data / "mars.sqlite") as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with tarfile.open(target, "x:xz") as archive:
        for name in ("case", "data", "bundle.zip", "backup.tar"):
            archive.add(scratch / name, name, filter=anonymous)


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        write(SAMPLES / f"{sys.argv[1]}.tar.xz", Path(folder))
