"""Reads a stored project as its `Contents`."""

from __future__ import annotations

from typing import Any, TypeVar

from sqlalchemy import select

from life_engine.base.errors import UserError
from services.copies.contents import (
    FORMAT,
    Contents,
    DatasetEntry,
    ModelEntry,
    NodeConfigEntry,
    PlanEntry,
    ScenarioEntry,
    SimConfigEntry,
)
from services.datasets.sharing import usable_dataset
from services.platform import Caller
from services.projects import access
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import InProject, Project, Scenario
from services.tables.results import SavedDashboard

E = TypeVar("E", ScenarioEntry, SimConfigEntry, NodeConfigEntry, PlanEntry)


def contents_of(caller: Caller, project_id: str) -> Contents:
    """What the project `project_id` holds now, with the datasets that it borrows. `caller` needs the right to view.

    Each `upload` is a digest in the data folder. A dataset that the project may no longer use has none.
    """

    def rows(table: type[InProject]) -> list[Any]:
        return list(caller.session.scalars(access.all_of(caller, table, project_id)))

    def entries(table: type[InProject], kind: type[E]) -> list[E]:
        return [kind.model_validate(row, from_attributes=True) for row in rows(table)]

    scenarios, simconfigs = entries(Scenario, ScenarioEntry), entries(SimConfig, SimConfigEntry)
    plans = []
    for plan in entries(SimulationPlan, PlanEntry):
        saved = caller.session.get(SavedDashboard, plan.id)
        plans.append(PlanEntry.model_validate(dict(plan) | {"dashboard": saved and saved.definition}))
    panels = [panel for plan in plans if plan.dashboard for panel in plan.dashboard.panels]
    in_panels = {each for panel in panels for each in (panel.zones, *panel.backgrounds) if each}
    dataset_ids = [
        *(dataset.id for dataset in rows(Dataset)),
        *(each.definition.boundary for each in scenarios if each.definition.boundary),
        *(dataset_id for config in simconfigs for dataset_id in config.datasets.values()),
        *caller.session.scalars(select(Dataset.id).where(Dataset.id.in_(in_panels)).order_by(Dataset.id)),
    ]
    project = caller.session.get_one(Project, project_id)
    return Contents(
        format=FORMAT,
        name=project.name,
        description=project.description,
        models=[ModelEntry(id=m.id, name=m.name, number=m.number, upload=m.digest) for m in rows(ModelVersion)],
        datasets=[_dataset(caller, project_id, dataset_id) for dataset_id in dict.fromkeys(dataset_ids)],
        scenarios=scenarios,
        simconfigs=simconfigs,
        node_configs=entries(NodeConfig, NodeConfigEntry),
        plans=plans,
    )


def _dataset(caller: Caller, project_id: str, dataset_id: str) -> DatasetEntry:
    dataset = caller.session.get(Dataset, dataset_id)
    if dataset is None:  # the first release kept no row of a deleted one
        return DatasetEntry(id=dataset_id, series_id=dataset_id, name="A deleted dataset", number=1)
    named = {"id": dataset.id, "series_id": dataset.series_id, "name": dataset.name, "number": dataset.number}
    try:
        usable_dataset(caller, dataset_id, project_id)
    except UserError:
        return DatasetEntry.model_validate(named)
    given = {"metadata": dataset.about, "options": dataset.options, "upload": dataset.digest}
    return DatasetEntry.model_validate(named | given)
