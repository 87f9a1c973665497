"""Imports every feature's tables. Migrations need them all, and so do the foreign keys between features."""

from services.database import Base
from services.tables import accounts, behaviour, datasets, models, plans, projects, results, runs, studies

__all__ = ["Base", "accounts", "behaviour", "datasets", "models", "plans", "projects", "results", "runs", "studies"]
