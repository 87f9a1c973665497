"""Imports every feature's tables, for what must know them all: migrations, and the foreign keys between them."""

import importlib
from pathlib import Path

from services.database import Base

__all__ = ["Base"]

for _file in sorted(Path(__file__).parent.glob("*/tables.py")):
    importlib.import_module(f"services.{_file.parent.name}.tables")
