"""The database's tables, one module a feature. They refer to each other, so they lie below all features.

Importing any of them imports all: migrations need every table, and so do the foreign keys between features.
"""

from services.database import Base
from services.tables import (
    accounts,
    behaviour,
    datasets,
    experiments,
    models,
    plans,
    plays,
    projects,
    publications,
    results,
    runs,
    studies,
)

__all__ = [
    "Base",
    "accounts",
    "behaviour",
    "datasets",
    "experiments",
    "models",
    "plans",
    "plays",
    "projects",
    "publications",
    "results",
    "runs",
    "studies",
]
