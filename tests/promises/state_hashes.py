"""The state hash of each example's small case, as the release gave it."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

RELEASE = "e45a617"
RECORDED = {
    "dryland": "f6dc9176b9088d9573a4b9640b664746dc492a84a61da276dc22a629a8e0ee1f",
    "fire": "e80df450c6f6f4c7017bec1eaffe320020aa22f0b61117a642d0268575fc3daf",
    "flocking": "4e3b570b801cb8f14c35534db2641801fa807267a36a3e60462c9ba8ce31d980",
    "life": "1485525540a392f98644ae8e202a498a7ea206027af890380374e2c9287c6fe2",
    "savanna": "7bacd26571426caab5c3c1a7fa3675bcd13574f98d17348d9c365a5ed3ba8b30",
    "savanna_fire": "fcfea0b00a4813626e13404130fbbf99ed63f0cceae65ecd3f335719fead43a3",
    "schelling": "0802671b81faf494563109f0f0d96010c7767b7b67533d28c1dc8bef5c5f2e87",
    "sediment": "7fda9cc71bd1501cd45c2108a0a2e3a530463be7993cfd34f5f52506131b0940",
    "seir": "ee16ab04dc271b7ba9ea1f08c512881084212b0ced578e6393fea84f3ea551e3",
    "soil_water": "b2384fd5353ea07e1a803a80c9414292955f71bcc3006db7e1b4a5a3ef0312c1",
    "traffic": "546296133001b2b99c57f22e01767a0b865f2545da4bc41ac9c98b95ca56b905",
    "wolf_sheep": "78f52d5bd767b07971e6fe36802a360992c330fd0467c25f4f230d54d4b50161",
}
_WRITE_CASE = (
    "import pathlib, sys, mars.examples as e; print(e.write_cases(sys.argv[1], pathlib.Path('case'))[0].simconfig)"
)


def hash_of_the_release(example, folder):
    """Run the release itself, from git's history.

    The recorded hashes are those of one kind of processor and C library. Another kind rounds `exp` or `sin` otherwise.
    """
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=Path(__file__).parents[2])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # since Python 3.11.4
        files.extractall(folder / "release")
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "release")}, "text": True}
    simconfig = subprocess.check_output([sys.executable, "-c", _WRITE_CASE, example], **options).strip()
    command = [sys.executable, "-m", "mars", "run", simconfig, "--out", "results", "--json"]
    return json.loads(subprocess.check_output(command, **options))["state_hash"]
