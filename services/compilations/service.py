"""Checks a selection of datasets against a scenario. What passes is stored as the compilation that a run will use.

`caller` is the signed-in user. Each function commits their session, and blocks while DEIMOS compiles.
"""

from __future__ import annotations

import contextlib
from datetime import datetime

from pydantic import Field

from deimos.boundary import Area
from deimos.compilation import Footprint, Invalid
from deimos.compiler import compile_datasets
from deimos.findings import Finding, Report
from deimos.options import ReadOptions
from deimos.outline import Outline, outline_of
from deimos.records import Record
from life_engine.base.errors import UserError
from services.plans.simconfigs import Selection, selection_of
from services.platform import Caller
from services.projects import access
from services.tables.plans import SimConfig
from services.tables.projects import Right
from services.views import Id, Name


class SelectionForm(Record):
    """A scenario, and the datasets to use with it."""

    scenario_id: Id
    datasets: dict[Name, Id] = Field({}, description="By the names that the mapping uses")
    options: dict[Id, ReadOptions] = Field({}, description="By the datasets' ids. One that is left out has its own")

    def selection(self, caller: Caller, project_id: str) -> Selection:
        """What this names in the project `project_id`. Raises as `selection_of` does."""
        return selection_of(caller, project_id, self.scenario_id, self.datasets, self.options)


class DatasetFootprint(Footprint):
    """The area and period that one dataset covers."""

    dataset_id: str


class Validation(Report):
    """Whether datasets fit a scenario, with the findings and what each dataset covers."""

    ok: bool
    compilation: str | None = Field(description="Its hash, if there is no error")
    outline: Outline | None
    start: datetime
    end: datetime
    findings: list[Finding]
    footprints: dict[str, DatasetFootprint] = Field(description="By the datasets' names, the boundary's among them")


def validate(caller: Caller, project_id: str, form: SelectionForm) -> Validation:
    """Check the selection in `form`, in the project `project_id`, which the caller must have the right to view.

    Errors in the data are returned as findings, and not raised.
    """
    access.require(caller, project_id, Right.VIEW)
    selection, files = form.selection(caller, project_id), caller.platform.files
    scenario, outline = selection.scenario, None
    caller.session.commit()  # no transaction stays open meanwhile
    try:
        manifest = compile_datasets(scenario, selection.sources(files), files.compilations).manifest
        name, findings, footprints = manifest.hash, manifest.findings, manifest.footprints
    except Invalid as invalid:
        name, findings, footprints = None, invalid.findings, invalid.footprints
    with contextlib.suppress(UserError):  # the error is among the findings already
        area = Area(scenario, selection.sources(files).get(scenario.boundary or ""), files.compilations)
        outline = outline_of(scenario, area)
    return Validation(
        ok=name is not None,
        compilation=name,
        outline=outline,
        start=scenario.start,
        end=scenario.end,
        findings=findings,
        footprints={
            alias: DatasetFootprint(dataset_id=dataset.id, **dict(footprints.get(alias, Footprint())))
            for alias, dataset in selection.datasets.items()
        },
    )


def validate_simconfig(caller: Caller, simconfig_id: str) -> Validation:
    """Check the scenario and datasets of the SimConfig `simconfig_id`, as `validate` does."""
    config = access.one(caller, SimConfig, simconfig_id)
    return validate(caller, config.project_id, SelectionForm.model_validate(config, from_attributes=True))
