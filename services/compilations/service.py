"""Checks a selection of datasets against a scenario. What passes is stored as the compilation that a run will use."""

from __future__ import annotations

import contextlib
from datetime import datetime

from pydantic import Field

from deimos.boundary import Area
from deimos.compilation import Compilation, Footprint
from deimos.compiler import Invalid, compile_datasets
from deimos.findings import Finding, Report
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
    scenario_id: Id
    datasets: dict[Name, Id] = Field({}, description="By the names that the mapping uses")


class DatasetFootprint(Footprint):
    dataset_id: str


class Validation(Report):
    ok: bool
    compilation: str | None = Field(description="Its hash, if there is no error")
    outline: Outline | None
    start: datetime
    end: datetime
    findings: list[Finding]
    footprints: dict[str, DatasetFootprint] = Field(description="By the datasets' names, the boundary's among them")


def compiled(caller: Caller, selection: Selection) -> Compilation:
    caller.session.commit()  # no transaction stays open meanwhile
    files = caller.platform.files
    return compile_datasets(selection.scenario, selection.sources(files), files.compilations)


def validate(caller: Caller, project_id: str, form: SelectionForm) -> Validation:
    access.require(caller, project_id, Right.VIEW)
    selection, files = selection_of(caller, project_id, form.scenario_id, form.datasets), caller.platform.files
    scenario, outline = selection.scenario, None
    try:
        manifest = compiled(caller, selection).manifest
        name, findings, footprints = manifest.hash, manifest.findings, manifest.footprints
    except Invalid as invalid:
        name, findings, footprints = None, invalid.findings, invalid.footprints
    with contextlib.suppress(UserError):  # it is among the findings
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
    config = access.one(caller, SimConfig, simconfig_id)
    return validate(caller, config.project_id, SelectionForm(scenario_id=config.scenario_id, datasets=config.datasets))
