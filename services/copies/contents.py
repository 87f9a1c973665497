"""What a project holds, as plain data. It is `project.json` in a project's file.

An `id` only joins the entries to each other: each gets a new one when it is stored. An `upload` names a set of files.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from deimos.options import ReadOptions
from deimos.records import Record
from services.datasets.views import Metadata
from services.plans.service import NodeConfigForm, PlanForm
from services.plans.simconfigs import SimConfigForm
from services.results.panels import Dashboard
from services.scenarios.service import ScenarioForm
from services.views import Id, Name, Prose

FORMAT = 1
_MOST = 10_000  # of each kind
UploadName = Annotated[str, StringConstraints(pattern=r"^[0-9a-z]{1,64}$")]
VersionNumber = Annotated[int, Field(ge=1, le=10**9)]


class ModelEntry(Record):
    """One version of a model."""

    id: Id
    name: Name
    number: VersionNumber
    upload: UploadName


class DatasetEntry(Record):
    """One version of a dataset. It has no `upload` if the project still names it, but has lost its files."""

    id: Id
    series_id: Id
    name: Name
    number: VersionNumber
    metadata: Metadata = Metadata()
    options: ReadOptions = ReadOptions()
    upload: UploadName | None = None


class ScenarioEntry(ScenarioForm):
    """A scenario."""

    id: Id


class SimConfigEntry(SimConfigForm):
    """A SimConfig."""

    id: Id


class NodeConfigEntry(NodeConfigForm):
    """A NodeConfig."""

    id: Id


class PlanEntry(PlanForm):
    """A plan, with the dashboard that is saved for it."""

    id: Id
    dashboard: Dashboard | None = None


def _repeated(keys: Iterable[Hashable]) -> bool:
    return any(count > 1 for count in Counter(keys).values())


class Contents(Record):
    """All that is needed to run a project's plans. Each entry that one names is there."""

    format: int = Field(ge=1, le=FORMAT)
    name: Name
    description: Prose = ""
    models: list[ModelEntry] = Field([], max_length=_MOST)
    datasets: list[DatasetEntry] = Field([], max_length=_MOST)
    scenarios: list[ScenarioEntry] = Field([], max_length=_MOST)
    simconfigs: list[SimConfigEntry] = Field([], max_length=_MOST)
    node_configs: list[NodeConfigEntry] = Field([], max_length=_MOST)
    plans: list[PlanEntry] = Field([], max_length=_MOST)

    @property
    def ids(self) -> list[str]:
        """The ids of all entries, in their order."""
        kinds = self.models, self.datasets, self.scenarios, self.simconfigs, self.node_configs, self.plans
        return [entry.id for entries in kinds for entry in entries]

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        if _repeated(self.ids):
            raise ValueError("two entries have the same id")
        if _repeated((each.name, each.number) for each in self.models):
            raise ValueError("two versions of a model have the same number")
        if _repeated((each.series_id, each.number) for each in self.datasets):
            raise ValueError("two versions of a dataset have the same number")
        known = {
            "model": {each.id for each in self.models},
            "dataset": {each.id for each in self.datasets},
            "scenario": {each.id for each in self.scenarios},
            "SimConfig": {each.id for each in self.simconfigs},
            "NodeConfig": {each.id for each in self.node_configs},
        }
        links = [(each.name, "dataset", each.definition.boundary) for each in self.scenarios]
        for config in self.simconfigs:
            links += [(config.name, "model", config.model_id), (config.name, "scenario", config.scenario_id)]
            links += [(config.name, "dataset", each) for each in config.datasets.values()]
        for plan in self.plans:
            links += [(plan.name, "SimConfig", plan.simconfig_id), (plan.name, "NodeConfig", plan.node_config_id)]
        for name, kind, target in links:
            if target is not None and target not in known[kind]:
                raise ValueError(f'"{name}" uses a {kind} that is not listed')
        return self
