"""Every table, for what must know them all: migrations, and processes that resolve foreign keys."""

from services.accounts import tables as accounts
from services.database import Base
from services.datasets import tables as datasets
from services.models import tables as models
from services.plans import tables as plans
from services.projects import tables as projects
from services.runs import tables as runs

__all__ = ["Base", "accounts", "datasets", "models", "plans", "projects", "runs"]
