"""A project's scenarios, and their outlines for the map. `caller` needs the right to view the project."""

from __future__ import annotations

from pydantic import Field, computed_field

from deimos.boundary import Area
from deimos.findings import Report
from deimos.options import ReadOptions
from deimos.outline import Outline, outline_of
from deimos.projection import metric_crs, parse_crs, project_bounds
from deimos.records import Record
from deimos.scenario import Bounds, Scenario
from life_engine.base.errors import UserError
from services.datasets.catalogue import parse_bbox
from services.datasets.sharing import chosen_options, source_of, usable_dataset
from services.platform import Caller
from services.projects import access
from services.projects.documents import Documents
from services.tables import projects as tables
from services.views import Id, Name, View


class ScenarioForm(Record):
    """A scenario: a name, and the area, period and resolution of a run."""

    name: Name
    definition: Scenario = Field(description="Its boundary is the id of a dataset")
    options: dict[Id, ReadOptions] = Field({}, description="With which it reads that dataset, as for a SimConfig")


class ScenarioView(ScenarioForm, View):
    """A scenario that is stored in a project."""

    project_id: str

    @computed_field  # type: ignore[prop-decorator]
    @property
    def ticks(self) -> int:
        """The number of time steps in its period."""
        return self.definition.clock.ticks


class ScenarioDraft(Scenario):
    """A scenario's definition that is being edited."""

    boundary_options: ReadOptions | None = Field(None, description="Left out: those that the boundary has now")


class SuggestedCrs(Report):
    """A coordinate system in metres that suits an area, and the area's bounds in it."""

    crs: str
    name: str
    bounds: Bounds


def _prepare(caller: Caller, project_id: str, form: ScenarioForm, before: ScenarioForm | None) -> ScenarioForm:
    if form.definition.crs:
        parse_crs(form.definition.crs)
    boundary = [] if form.definition.boundary is None else [form.definition.boundary]
    options = chosen_options(caller, project_id, boundary, form.options, before.options if before else {})
    return form.model_copy(update={"options": options})


scenarios = Documents(tables.Scenario, ScenarioForm, ScenarioView, _prepare, has_history=True)


def outline(caller: Caller, project_id: str, draft: ScenarioDraft) -> Outline:
    """The outline of the scenario `draft`, which need not be saved, in the project `project_id`.

    It commits first, so that no transaction stays open while the boundary is read.
    """
    access.require(caller, project_id, tables.Right.VIEW)
    boundary = None if draft.boundary is None else usable_dataset(caller, draft.boundary, project_id)
    caller.session.commit()
    source = source_of(caller, boundary, draft.boundary_options) if boundary else None
    definition = Scenario(**{name: getattr(draft, name) for name in Scenario.model_fields})
    return outline_of(definition, Area(definition, source, caller.platform.files.compilations))


def stored_outline(caller: Caller, scenario_id: str) -> Outline:
    """The outline of the saved scenario `scenario_id`."""
    scenario = access.one(caller, tables.Scenario, scenario_id)
    options = scenario.options.get(scenario.definition.get("boundary") or "")
    return outline(caller, scenario.project_id, ScenarioDraft(**scenario.definition, boundary_options=options))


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
