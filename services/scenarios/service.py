"""A project's scenarios, and their outlines for the map. `caller` needs the right to view the project."""

from __future__ import annotations

from pydantic import Field, computed_field

from deimos.boundary import Area
from deimos.findings import Report
from deimos.outline import Outline, outline_of
from deimos.projection import metric_crs, parse_crs, project_bounds
from deimos.records import Record
from deimos.scenario import Bounds, Scenario
from life_engine.base.errors import UserError
from services.datasets.catalogue import parse_bbox
from services.datasets.sharing import source_of, usable_dataset
from services.platform import Caller
from services.projects import access
from services.projects.documents import Documents
from services.tables import projects as tables
from services.views import Name, View


class ScenarioForm(Record):
    """A scenario: a name, and the area, period and resolution of a run."""

    name: Name
    definition: Scenario = Field(description="Its boundary is the id of a dataset")


class ScenarioView(ScenarioForm, View):
    """A scenario that is stored in a project."""

    project_id: str

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ticks(self) -> int:
        """The number of time steps in its period."""
        return self.definition.clock.ticks


class SuggestedCrs(Report):
    """A coordinate system in metres that suits an area, and the area's bounds in it."""

    crs: str
    name: str
    bounds: Bounds


def _check(caller: Caller, project_id: str, form: ScenarioForm) -> None:
    if form.definition.crs:
        parse_crs(form.definition.crs)
    if form.definition.boundary is not None:
        usable_dataset(caller, form.definition.boundary, project_id)


scenarios = Documents(tables.Scenario, ScenarioForm, ScenarioView, _check)


def outline(caller: Caller, project_id: str, definition: Scenario) -> Outline:
    """The outline of the scenario `definition`, which need not be saved, in the project `project_id`.

    It commits first, so that no transaction stays open while the boundary is read.
    """
    access.require(caller, project_id, tables.Right.VIEW)
    boundary = None if definition.boundary is None else usable_dataset(caller, definition.boundary, project_id)
    caller.session.commit()
    source = source_of(caller, boundary) if boundary else None
    return outline_of(definition, Area(definition, source, caller.platform.files.compilations))


def stored_outline(caller: Caller, scenario_id: str) -> Outline:
    """The outline of the saved scenario `scenario_id`."""
    scenario = access.one(caller, tables.Scenario, scenario_id)
    return outline(caller, scenario.project_id, Scenario.model_validate(scenario.definition))


def suggest_crs(bbox: str) -> SuggestedCrs:
    """A coordinate system in metres for `bbox`, which is "west,south,east,north" in degrees.

    Raises `UserError` if the text is malformed, or if the area cannot be projected.
    """
    west, south, east, north = parse_bbox(bbox)
    code = metric_crs((west, south, east, north))
    bounds = project_bounds((west, south, east + 360 * (east < west), north), parse_crs("EPSG:4326"), parse_crs(code))
    if bounds is None:
        raise UserError(f'bbox: no coordinate system in metres covers "{bbox}". Choose a smaller area.')
    return SuggestedCrs(crs=code, name=parse_crs(code).name, bounds=bounds)
