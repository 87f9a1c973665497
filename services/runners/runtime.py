"""The versions that a result depends on. As a program, it prints those of the image that it runs in."""

from __future__ import annotations

import json
import platform
from importlib import metadata
from typing import Any


def describe() -> dict[str, Any]:
    """The versions of this Python and its installed libraries, and the kind of machine, as fields of `Runtime`."""
    libraries = {each.name.lower(): each.version for each in metadata.distributions()}
    return {
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
        "libraries": dict(sorted(libraries.items())),
    }


if __name__ == "__main__":
    print(json.dumps(describe()))
