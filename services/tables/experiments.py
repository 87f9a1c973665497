"""Experiments. Each is a row of the studies' table, and so is queued, withheld, backed up and deleted as they are."""

from __future__ import annotations

from sqlalchemy.orm import Mapped

from services.database import Json
from services.tables.studies import Study


class Experiment(Study):
    """A comparison of variants of a plan. Its `definition` is made from its design. Its `recipe` is the baseline's."""

    __mapper_args__ = {"polymorphic_identity": "experiment", "polymorphic_load": "inline"}
    noun = "experiment"

    design: Mapped[Json | None]
    variants: Mapped[Json | None]  # the recipe of the baseline and of each variant, and what each changes in words
