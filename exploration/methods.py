"""The algorithms that a study can name, with their settings. Naming one imports no library."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from deimos.records import Record
from exploration.space import AnyValues, Key


class Grid(Record):
    """Every combination of the parameters' values."""

    name: Literal["grid"]
    levels: int = Field(5, ge=2, le=100_000, description="Values of a parameter that has no step")


class LatinHypercube(Record):
    """Points that fall once into each slice of every parameter's range."""

    name: Literal["latin_hypercube"]
    size: int | None = Field(None, ge=1, le=1_000_000, description="Points in one hypercube. Left out: the budget")


class SobolDesign(Record):
    """A scrambled Sobol sequence, which fills the space evenly."""

    name: Literal["sobol_design"]


class Morris(Record):
    """Elementary effects: a cheap ranking of many parameters."""

    name: Literal["morris"]
    levels: int = Field(4, ge=2, le=100, multiple_of=2, description="Values of each parameter")


class SobolSensitivity(Record):
    """The share of each objective's variance that each parameter explains."""

    name: Literal["sobol_sensitivity"]


class CmaEs(Record):
    """Seeks the best value of one objective."""

    name: Literal["cma_es"]
    population: int | None = Field(None, ge=4, le=10_000, description="Points in a batch. Left out: 4 + 3 ln d")


class Nsga2(Record):
    """Seeks the points at which no objective can gain unless another loses."""

    name: Literal["nsga2"]
    population: int = Field(40, ge=4, le=10_000, description="Points in a batch")


class ActiveLearning(Record):
    """Finds the region in which the objectives keep their limits."""

    name: Literal["active_learning"]
    first_points: int = Field(100, ge=10, le=100_000, description="Points of the first round, drawn at random")
    uncertain_points: int = Field(5, ge=0, le=1000, description="Uncertain points in a round, one per cluster")
    random_points: int = Field(5, ge=0, le=100_000, description="Random points in a round")
    uncertain_within: float = Field(0.3, gt=0, le=0.5, description="How far from 0.5 an uncertain prediction lies")
    trees: int = Field(50, ge=1, le=2000, description="Trees of the random forest")
    cross_validate: bool = Field(
        True,
        description="Measure the accuracy in each round. This takes ten more forests, and affects no choice of points",
    )
    stop_accuracy: float | None = Field(
        None, gt=0, le=1, description="Stop at this tenfold cross-validation accuracy. Left out: use the budget"
    )

    @model_validator(mode="after")
    def _adds_points(self) -> Self:
        if not self.uncertain_points + self.random_points:
            raise ValueError("a round needs some uncertain points or some random points")
        if self.stop_accuracy and not self.cross_validate:
            raise ValueError("stop_accuracy needs cross_validate")
        return self


class Abc(Record):
    """Sequential approximate Bayesian computation: which parameters could have given what was observed."""

    name: Literal["abc"]
    particles: int = Field(200, ge=10, le=5000, description="Points accepted in each generation")
    quantile: float = Field(
        0.5, gt=0, lt=1, description="The quantile of a generation's distances that is the next one's tolerance"
    )
    tolerance: float = Field(0.0, ge=0, description="Stop once a generation has met this distance")


class AlgorithmScript(Record):
    """Your own algorithm, in Python or R, which runs confined as a model does."""

    name: Literal["script"]
    file: Key = Field(description="One of the study's files, ending in .py or .R")
    options: AnyValues = {}


class External(Record):
    """Your own algorithm, which runs elsewhere and calls the REST API."""

    name: Literal["external"]
    options: AnyValues = {}


BuiltIn = Grid | LatinHypercube | SobolDesign | Morris | SobolSensitivity | CmaEs | Nsga2 | ActiveLearning | Abc
Algorithm = Annotated[BuiltIn | AlgorithmScript | External, Field(discriminator="name")]
