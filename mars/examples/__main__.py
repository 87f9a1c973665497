"""`python -m mars.examples NAME FOLDER` writes the data and SimConfigs of an example, and prints its cases as JSON.

The platform copies an example in this way, since it lies below this package and may not import it.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path

from mars.examples import write_cases

if __name__ == "__main__":
    example, folder = sys.argv[1:]
    cases = write_cases(example, Path(folder))
    print(json.dumps([{"title": case.title, "simconfig": str(case.simconfig), "ranks": case.ranks} for case in cases]))
