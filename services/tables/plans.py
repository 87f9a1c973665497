"""SimConfigs, NodeConfigs and SimulationPlans."""

from __future__ import annotations

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Json
from services.tables.projects import InProject


class SimConfig(InProject):
    """What to simulate: a model version, a scenario, datasets, and the mapping of those to the model."""

    __tablename__ = "simconfigs"
    noun = "SimConfig"

    name: Mapped[str]
    model_id: Mapped[str] = mapped_column(ForeignKey("model_versions.id"))
    scenario_id: Mapped[str] = mapped_column(ForeignKey("scenarios.id"))
    datasets: Mapped[Json]  # ids, by the names that the mapping uses
    options: Mapped[Json] = mapped_column(default=dict)  # with which it reads those datasets, by their ids
    mapping: Mapped[Json]


class NodeConfig(InProject):
    """The named computing resources for a run. `resources` holds a `Resources` as JSON."""

    __tablename__ = "node_configs"
    noun = "NodeConfig"

    name: Mapped[str]
    resources: Mapped[Json]


class SimulationPlan(InProject):
    """A SimConfig joined with a NodeConfig. Runs are started from it."""

    __tablename__ = "plans"
    noun = "plan"

    name: Mapped[str]
    simconfig_id: Mapped[str] = mapped_column(ForeignKey("simconfigs.id"))
    node_config_id: Mapped[str] = mapped_column(ForeignKey("node_configs.id"))
