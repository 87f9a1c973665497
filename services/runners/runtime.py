"""The versions that a result depends on. As a program, it prints those of the image that it runs in."""

from __future__ import annotations

import json
import platform
from importlib import metadata
from pathlib import Path
from typing import Any

_DECISIVE_FEATURES = ("fma", "fma4", "avx2", "avx512f", "sve")  # by which the C library and NumPy choose their code


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    facts = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    name = facts.get("model name") or platform.processor() or platform.machine()
    features = (facts.get("flags") or facts.get("Features", "")).split()
    decisive = ", ".join(each.upper() for each in _DECISIVE_FEATURES if each in features)
    return f"{name} ({decisive})" if decisive else name


def describe() -> dict[str, Any]:
    """The versions of this Python and its installed libraries, and the kind of machine, as fields of `Runtime`."""
    libraries = {each.name.lower(): each.version for each in metadata.distributions()}
    return {
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "c_library": " ".join(platform.libc_ver()).strip() or None,
        "libraries": dict(sorted(libraries.items())),
    }


if __name__ == "__main__":
    print(json.dumps(describe()))
