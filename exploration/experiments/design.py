"""The design of an experiment: its variants, what is measured in them, and how often each is run."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from deimos.records import Record
from exploration import methods
from exploration.definition import Definition
from exploration.objectives import Objective, Tick
from exploration.space import Key, Range
from life_engine.base.orders import Order
from life_engine.behaviour.language.config import BehaviourConfig
from shuttle.simconfig import DatasetFile, Expression, LayerMapping, Mapping, Parameter

MAX_REPLICATES = 10_000
VARIANT = "variant"  # the one parameter of a point in the ledger: the variant's number, with 0 for the baseline
LAST_TICK = "(last tick)"  # the series and objective that say where a run ended. No indicator can have this name
Title = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")
]
Replicates = Annotated[int, Field(ge=1, le=MAX_REPLICATES, description="Runs of each variant, in all")]
_STATISTICS = {"last": "last", "mean": "mean", "peak": "max", "lowest": "min", "total": "sum"}


class LayerChanges(Record):
    """What a variant changes in the mapping of one layer. Whatever is left out stays as it is."""

    source: Key | None = Field(None, alias="from", description="The name of another dataset")
    where: Expression | None = Field(None, description="Replaces the layer's filter. An empty text removes it")
    value: Expression | None = None
    count: int | None = Field(None, ge=0, lt=2**53)
    fields: dict[Key, Expression] = {}
    order: Order | None = Field(None, description="How the agents take turns")

    def applied_to(self, layer: LayerMapping) -> LayerMapping:
        """Return a copy of the mapping `layer` with these changes."""
        changes = {name: value for name, value in self if value is not None} | {"fields": layer.fields | self.fields}
        if self.where is not None and not self.where.strip():
            changes["where"] = None
        return layer.model_copy(update=changes)


class Variant(Record):
    """A name, and what differs from the baseline. The baseline itself has what differs from the SimConfig."""

    name: Title
    parameters: dict[Key, Parameter] = {}
    datasets: dict[Key, Annotated[str, StringConstraints(max_length=4000)] | DatasetFile] = Field(
        {}, description="By their names in the SimConfig: a dataset's id, or in an experiment's file its path"
    )
    layers: dict[Key, LayerChanges] = {}
    behaviour: BehaviourConfig | None = Field(None, description="Replaces the scripts and their settings")

    def applied_to(self, mapping: Mapping) -> Mapping:
        """Return a copy of `mapping` with this variant's changes. Raises `UserError` for an unknown order."""
        layers = {name: each.applied_to(mapping.layers.get(name, LayerMapping())) for name, each in self.layers.items()}
        behaviour = mapping.behaviour if self.behaviour is None else self.behaviour
        changed = mapping.model_copy(update={"layers": mapping.layers | layers, "behaviour": behaviour})
        return changed.with_values(self.parameters)


class ExperimentOutcome(Record):
    """One number from each run, by which the variants are compared."""

    indicator: Key
    statistic: Literal["last", "mean", "peak", "lowest", "total"] = Field("last", description="Over the period")
    first_tick: Tick = 0
    last_tick: Tick | None = Field(None, description="Left out: the scenario's end")
    matters: float | None = Field(None, gt=0, description="The smallest difference that matters")
    name: Title | None = Field(None, description="Left out: made from the rest")

    @property
    def label(self) -> str:
        """Its name, or else what it measures in words, as in "peak of cases from tick 10"."""
        if self.name:
            return self.name
        indicator, end = self.indicator.replace("_", " ")[:50], self.last_tick
        if self.statistic == "last":
            return f"{indicator} at the end" if end is None else f"{indicator} at tick {end:,}"
        period = f" from tick {self.first_tick:,}" * bool(self.first_tick)
        period += "" if end is None else f" {'to' if period else 'up to'} tick {end:,}"
        return f"{'lowest value' if self.statistic == 'lowest' else self.statistic} of {indicator}{period}"

    @property
    def objective(self) -> Objective:
        """The objective with which a ledger measures it."""
        period = self.model_dump(include={"indicator", "first_tick", "last_tick"})
        return Objective.model_validate(period | {"statistic": _STATISTICS[self.statistic]})


class FieldMap(Record):
    """Asks for a map of the mean of a `field` over the agents of a `layer` in each cell, at the end of a run."""

    layer: Key
    field: Key


class ExperimentDesign(Record):
    """An experiment: a baseline, its variants, and the outcomes by which they are compared."""

    baseline: Variant = Variant(name="Baseline")
    variants: list[Variant] = Field(min_length=1, max_length=20)
    outcomes: list[ExperimentOutcome] = Field(min_length=1, max_length=40)
    maps: list[FieldMap] = Field([], max_length=10, description="Besides those of grids, and of where agents are")
    replicates: Replicates = 10
    seed: int = Field(1, ge=0, lt=2**30, description="Of the first replicate. The others count up from it")
    timeout_seconds: float = Field(3600, gt=0, le=10**7, description="The time limit of one run")

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        labels = [LAST_TICK, *(each.label for each in self.outcomes)]
        for kind, names in (("variants", self.names), ("outcomes", labels)):
            if twice := next((name for name in names if names.count(name) > 1), None):
                raise ValueError(f'two {kind} are called "{twice}". Rename one, or remove it')
        return self

    @property
    def names(self) -> list[str]:
        """The name of the baseline, and then those of the variants. All lists by variant have this order."""
        return [each.name for each in (self.baseline, *self.variants)]

    def mappings(self, mapping: Mapping) -> list[Mapping]:
        """The mappings of the baseline and the variants, made from the SimConfig's `mapping`."""
        baseline = self.baseline.applied_to(mapping.model_copy(update={"seed": self.seed}))
        return [baseline, *(variant.applied_to(baseline) for variant in self.variants)]

    def as_study(self) -> Definition:
        """The study whose ledger holds the runs. Its point `replicate * len(names) + variant` is one run."""
        objectives = {each.label: each.objective for each in self.outcomes}
        return Definition(
            parameters={VARIANT: Range(values=list(range(len(self.names))))},
            objectives=objectives | {LAST_TICK: Objective(indicator=LAST_TICK)},
            algorithm=methods.External(name="external"),
            budget=len(self.names) * self.replicates,
            seed=self.seed,
            timeout_seconds=self.timeout_seconds,
        )
