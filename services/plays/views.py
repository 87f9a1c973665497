"""A play as the API takes and shows it, and what it is made from."""

from __future__ import annotations

from pydantic import BaseModel, Field, computed_field

from deimos.records import Record
from life_engine.runtime.play.records import PlayChart, PlayLimits
from services.models.error_marks import Mark, marks_of
from services.models.sources import Draft
from services.plans.simconfigs import Recipe
from services.results.panels import Panel
from services.tables.plays import PlayState
from services.views import Id, View
from shuttle.job import Failure


class PlayForm(Record):
    """What to play: a SimConfig, or a model on a SimConfig's data or on a small generated world."""

    simconfig_id: Id | None = None
    plan_id: Id | None = Field(
        None, description="Whose charts and resources it has. Left out: the SimConfig's first plan, if there is one"
    )
    model_id: Id | None = Field(None, description="A version that takes the place of the SimConfig's model")
    draft: Draft | None = Field(None, description="The editor's files, which take the place of any model")


class PlaySource(BaseModel):
    """All that an engine needs to begin a play, copied when it was asked for."""

    recipe: Recipe | None = None  # without one, the data is generated
    model_id: str | None = None
    draft: Draft | None = None
    simconfig_id: str | None = None  # if it plays just that, and so can be kept
    plan_id: str | None = None
    charts: list[PlayChart] | None = None
    panels: list[Panel] = []  # of the plan's dashboard: those that are not among the charts
    limits: PlayLimits = PlayLimits()


class PlayStatus(BaseModel):
    """Whether a play has an engine, and if not, why."""

    state: PlayState
    reason: str = Field(description="Why it waits, is asleep or has ended")
    failure: Failure | None = Field(description="Why its engine could not start, or ended by itself")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def marks(self) -> list[Mark]:
        """The lines of the model that the failure names."""
        return marks_of(self.failure)


class PlayView(PlayStatus, View):
    """A user's play."""

    project_id: str
    plan_id: str | None
    can_be_kept: bool
    is_generated: bool = Field(description="Whether it runs on generated data")
    panels: list[Panel] = Field(description="Of the plan's dashboard: those that `figures` draws")


class Taken(BaseModel):
    """An order that was passed on."""

    number: int = Field(description="A frame shows it once its `taken` is at least this")


class KeepForm(Record):
    """Where to keep a play as a run."""

    plan_id: Id | None = Field(None, description="Left out: the play's plan, or else a new one")
