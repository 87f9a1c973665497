"""Where this user's compiled models, kernels and data are kept."""

from __future__ import annotations

import os
from pathlib import Path

from platformdirs import user_cache_path


def user_cache() -> Path:
    """The folder that MARS_CACHE_DIR names, or else the user's cache folder for MARS. It may not exist yet."""
    return Path(os.environ.get("MARS_CACHE_DIR") or user_cache_path("mars")).resolve()
