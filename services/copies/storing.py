"""Stores `Contents` as a new project, in one transaction. `caller` is the signed-in user, who becomes its owner."""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from deimos.options import ReadOptions
from deimos.records import Record
from services.accounts import audit
from services.copies.contents import Contents, DatasetEntry, PlanEntry
from services.database import now
from services.datasets.catalogue import index
from services.plans.service import node_configs, plans
from services.plans.simconfigs import simconfigs
from services.platform import Caller
from services.projects.documents import Documents
from services.projects.numbers import take_numbers
from services.scenarios.service import scenarios
from services.storage.deleted_datasets import mark_erased
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import InProject, Member, Project, Right
from services.tables.results import SavedDashboard


@dataclass
class FileRows:
    """New rows that say what the files of a project are, each by the id of its entry. They are in no session yet.

    Attributes:
        models: One for each model.
        datasets: One for each dataset whose files the new project has. Any other is stored as lost, by its name.
        borrowed: The ids of datasets that stay in another project, and are used from there.
    """

    models: dict[str, ModelVersion] = field(default_factory=dict)
    datasets: dict[str, Dataset] = field(default_factory=dict)
    borrowed: set[str] = field(default_factory=set)

    @property
    def digests(self) -> set[str]:
        """Those of the uploads that the rows need."""
        return {each.digest for each in self.models.values()} | {each.digest for each in self.datasets.values()}


def store(caller: Caller, project: Project, contents: Contents, rows: FileRows, action: str) -> None:
    """Add the new `project` with these `contents` and `rows`, log the `action`, commit, and have its models checked.

    The session must hold the lock on edits.
    """
    caller.session.add(Member(project=project, user_id=caller.user.id, right=Right.OWN))
    caller.session.add(project)
    audit.record(caller, action, project, contents.name)
    new = _NewProject(caller, project.id, contents, rows)
    new.add_versions()
    new.add_documents()
    caller.session.commit()
    for version in rows.models.values():
        if version.state == "checking":
            caller.platform.wake("check_model", version.id)


class _NewProject:
    def __init__(self, caller: Caller, project_id: str, contents: Contents, rows: FileRows) -> None:
        self._caller, self._project_id, self._contents, self._rows = caller, project_id, contents, rows
        old_ids = [*contents.ids, *(each.series_id for each in contents.datasets)]
        self._ids = {old: old if old in rows.borrowed else secrets.token_hex(8) for old in old_ids}
        self._datasets = {each.id: each for each in contents.datasets}
        self._time = now()

    def _placed(self, row: InProject, old_id: str) -> InProject:
        self._time += timedelta(microseconds=1)  # lists are sorted by it, and keep their order
        row.id, row.project_id, row.created_at = self._ids[old_id], self._project_id, self._time
        return row

    def add_versions(self) -> None:
        session, last_numbers = self._caller.session, dict[str, int]()
        for model in self._contents.models:
            version, key = self._rows.models[model.id], f"model {model.name}"
            version.name, version.number = model.name, model.number
            session.add(self._placed(version, model.id))
            last_numbers[key] = max(model.number, last_numbers.get(key, 0))
        for entry in self._contents.datasets:
            if entry.id not in self._rows.borrowed:
                dataset, key = self._dataset(entry), f"dataset {self._ids[entry.series_id]}"
                session.add(self._placed(dataset, entry.id))
                last_numbers[key] = max(entry.number, last_numbers.get(key, 0))
        for key, number in last_numbers.items():
            take_numbers(session, self._project_id, key, number)

    def _dataset(self, entry: DatasetEntry) -> Dataset:
        dataset = self._rows.datasets.get(entry.id) or Dataset(file_name="", digest="", source_hash="")
        dataset.name, dataset.number, dataset.series_id = entry.name, entry.number, self._ids[entry.series_id]
        dataset.owner_id, dataset.shared = self._caller.user.id, False
        if dataset.digest:
            dataset.about = entry.metadata.model_dump(mode="json")
            index(dataset)
        else:
            mark_erased(dataset)
        return dataset

    def add_documents(self) -> None:
        ids = self._ids
        for scenario in self._contents.scenarios:
            boundary = [scenario.definition.boundary] if scenario.definition.boundary else []
            definition = scenario.definition.model_copy(update={"boundary": ids[boundary[0]] if boundary else None})
            options = self._options(boundary, scenario.options)
            self._add(scenarios, scenario.id, scenario, definition=definition, options=options)
        for config in self._contents.simconfigs:
            self._add(
                simconfigs,
                config.id,
                config,
                model_id=ids[config.model_id],
                scenario_id=ids[config.scenario_id],
                datasets={name: ids[old] for name, old in config.datasets.items()},
                options=self._options(config.datasets.values(), config.options),
            )
        for nodes in self._contents.node_configs:
            self._add(node_configs, nodes.id, nodes)
        for plan in self._contents.plans:
            self._add(
                plans, plan.id, plan, simconfig_id=ids[plan.simconfig_id], node_config_id=ids[plan.node_config_id]
            )
            self._add_dashboard(plan)

    def _options(self, used: Iterable[str], chosen: dict[str, ReadOptions]) -> dict[str, ReadOptions]:
        return {self._ids[old]: chosen.get(old, self._datasets[old].options) for old in used}

    def _add(self, service: Documents[Any, Any], old_id: str, entry: Record, **changed: object) -> None:
        """Store a document without its service's check, which refuses a lost dataset. `Contents` has checked links."""
        form = service.form(**{name: getattr(entry, name) for name in service.form.model_fields} | changed)
        replace(service, prepare=None).store(self._caller, self._placed(service.table(), old_id), form)

    def _add_dashboard(self, plan: PlanEntry) -> None:
        if plan.dashboard is None:
            return
        dashboard = plan.dashboard.model_copy(deep=True)
        for panel in dashboard.panels:
            if panel.zones in self._datasets:
                panel.zones = self._ids[panel.zones]
            panel.backgrounds = [self._ids[each] for each in panel.backgrounds if each in self._datasets]
        definition = dashboard.model_dump(exclude_defaults=True)
        self._caller.session.add(SavedDashboard(plan_id=self._ids[plan.id], definition=definition))
