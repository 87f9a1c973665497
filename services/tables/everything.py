"""Imports every feature's tables, for what must know them all: migrations, and the foreign keys between them."""

from services.database import Base
from services.tables import accounts, behaviour, datasets, models, plans, projects, results, runs, studies

__all__ = ["Base", "accounts", "behaviour", "datasets", "models", "plans", "projects", "results", "runs", "studies"]
