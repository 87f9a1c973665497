"""A published page as the API takes it from its owner, and shows it to the project's members and to admins."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from deimos.records import Record
from life_engine.runtime.play.records import AllowedValues
from services.views import Id, Name, Prose, Search, View

SubjectKind = Literal["run", "experiment", "study"]


class PlaySettings(Record):
    """Within which limits the visitors of a page may play its model."""

    parameters: dict[Search, AllowedValues] = Field(
        {}, description="Those that they may change. A number needs its range"
    )
    map: bool = Field(True, description="Whether they see the agents, with no more fields than the page's replay has")
    minutes: int = Field(60, ge=1, le=100_000, description="Of engine time, for all visitors over the page's life")
    at_once: int = Field(2, ge=1, le=100, description="How many may play at the same time")


class PlayableParameter(BaseModel):
    """A parameter that visitors could be allowed to change."""

    name: str
    type: Literal["float", "int", "bool", "enum"]
    unit: str
    choices: list[str]
    value: bool | int | float | str = Field(description="With which a play begins")
    least: float | None = Field(description="That the model allows")
    most: float | None


class PlayOffer(BaseModel):
    """What the visitors of a page could play, and what they may."""

    parameters: list[PlayableParameter]
    settings: PlaySettings | None = Field(description="Null while they may not play")
    minutes_used: float


class PageChoices(Record):
    """What to publish, and which parts of it. A part that it does not have is passed over."""

    kind: SubjectKind
    id: Id
    replay: bool = Field(
        True, description="Of a run, each agent's position at every stored tick. Of an experiment, its maps"
    )
    fields: dict[Search, list[Search]] | None = Field(
        None, description="By layer, the fields of agents and links that the replay shows. Left out: all"
    )
    background: bool = Field(True, description="The area's outline, and the datasets that lie under the agents")
    report: bool = Field(True, description="The model's name, the parameters, the datasets' sources, seeds and hashes")
    downloads: bool = Field(False, description="The numbers behind the page, as files")
    bundle: bool = Field(False, description="The model's code and the original datasets, with which it can be repeated")
    play: PlaySettings | None = Field(None, description="Left out: visitors may not play")


class PageForm(PageChoices):
    """A page to publish."""

    title: Name
    authors: list[Name] = Field([], max_length=50, description="For the page and its citation. No user is named")
    text: Prose = Field("", description="Shown as it is written, with no markup")
    listed: Search | None = Field(
        None, description="A preview's `digest`. It is refused if it would show anything else"
    )


class VisiblePart(BaseModel):
    """One part of what a page shows to anyone who has its address."""

    what: str
    items: list[str] = []


class PagePreview(BaseModel):
    """What a page would show."""

    title: str = Field(description="A suggestion")
    visible: list[VisiblePart]
    left_out: list[str] = Field(description="What the page will lack, and why")
    choices: list[str] = Field(description="The parts that it has, by their names in the form")
    fields: dict[str, list[str]] = Field(description="By layer, the fields to choose from")
    parameters: list[PlayableParameter] = Field(description="Those that visitors could change in a play")
    digest: str = Field(description="Of `visible`")


class PublicationView(View):
    """A published page, as the members of its project and admins see it."""

    project_id: str
    project_name: str
    title: str
    kind: SubjectKind
    subject_id: str = Field(description="Of what it was made from, which may have been deleted since")
    published_by: str
    link: str | None = Field(description="Its path in the browser app. Null once it is withdrawn")
    state: Literal["online", "offline", "withdrawn"]
    reason: str | None = Field(description="Why it is offline")
    withdrawn_at: datetime | None
    visible: list[VisiblePart]
    play: PlayOffer | None = Field(description="Null if it cannot be played")


class PublishingForm(Record):
    """Whether this server has published pages."""

    allowed: bool = Field(description="If not, nobody can publish, and the existing pages are offline")
