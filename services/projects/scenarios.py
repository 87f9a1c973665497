"""A project's scenarios."""

from __future__ import annotations

from pydantic import Field, computed_field

from deimos.projection import parse_crs
from deimos.records import Record
from deimos.scenario import Scenario
from services.datasets.datasets import usable_dataset
from services.platform import Caller
from services.projects import tables
from services.projects.documents import Documents
from services.views import Name, View


class ScenarioForm(Record):
    name: Name
    definition: Scenario = Field(description="Its boundary is the id of a dataset")


class ScenarioView(ScenarioForm, View):
    project_id: str

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ticks(self) -> int:
        return self.definition.clock.ticks


def _check(caller: Caller, project_id: str, form: ScenarioForm) -> None:
    if form.definition.crs:
        parse_crs(form.definition.crs)
    if form.definition.boundary is not None:
        usable_dataset(caller, form.definition.boundary, project_id)


scenarios = Documents(tables.Scenario, ScenarioForm, ScenarioView, _check)
