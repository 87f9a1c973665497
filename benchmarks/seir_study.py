"""The study of the EMEWS paper on the generated village, and a test of what it has learnt.

accuracy  The share of 200 further random points of the grid, each evaluated with the same 20 replicates, whose
          viability the study predicted rightly.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from mars.examples import write_cases

TARGETS: dict[str, str] = {}
FURTHER_POINTS = 200
_SCRIPT = "def explore(queues):\n    queues.put(queues.options['points'])\n"


def _explore(study: Path) -> tuple[Any, pd.DataFrame]:
    out = study.with_suffix("")
    command = [sys.executable, "-m", "mars", "explore", str(study), "--out", str(out), "--json"]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    return json.loads(printed), pd.read_csv(out / "points.csv")


def measure(scratch: Path) -> dict[str, float]:
    write_cases("seir", scratch)
    study = tomllib.loads((scratch / "viable.toml").read_text("utf-8"))
    learnt, evaluated = _explore(scratch / "viable.toml")
    names, predicted = list(study["parameters"]), pd.read_csv(scratch / "viable" / "predictions.csv")
    further = predicted[~predicted.set_index(names).index.isin(evaluated.set_index(names).index)]
    further = further.sample(FURTHER_POINTS, random_state=0)
    (scratch / "given.py").write_text(_SCRIPT, "utf-8")
    study["algorithm"] = {
        "name": "script",
        "file": "given.py",
        "options": {"points": further[names].to_dict("records")},
    }
    (scratch / "further.toml").write_text(tomli_w.dumps(study), "utf-8")
    found = _explore(scratch / "further.toml")[1]["viable"].to_numpy()
    return {
        "accuracy": float((found == (further["chance_viable"] > 0.5).to_numpy()).mean()),
        "viable_among_further": float(found.mean()),
        "cross_validation": learnt["summary"]["accuracy"],
        "evaluations": learnt["progress"]["evaluations"],
        "evaluation_seconds": learnt["progress"]["seconds"],
    }
