"""The definition of a study, and the checks that are made before it starts."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePosixPath
from typing import Annotated

from pydantic import Field, StringConstraints, ValidationError

from deimos.records import Record, explain
from exploration import methods
from exploration.objectives import Objective, Observed
from exploration.space import Key, Range, Space
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.orders import ORDERS, unknown_order
from shuttle.interface import ModelInterface, PublishedField, PublishedLayer
from shuttle.problems import Problems
from shuttle.simconfig import Mapping, order_key
from shuttle.values import parameter_value

MAX_EVALUATIONS = 10_000_000
PLACEHOLDER = re.compile(r"\{(\w+)\}")
Budget = Annotated[int, Field(ge=1, le=1_000_000, description="The most points that the algorithm may ask for")]
Argument = Annotated[str, StringConstraints(max_length=10_000, pattern=r"^[^\x00]*$")]


class Definition(Record):
    """A study: the parameters to vary, the objectives to measure, the algorithm, and its budget of points."""

    parameters: dict[Key, Range] = Field(min_length=1, max_length=100)
    objectives: dict[Key, Objective] = Field(min_length=1, max_length=50)
    algorithm: methods.Algorithm
    budget: Budget
    replicates: int = Field(1, ge=1, le=10_000, description="Runs of each point. Their seeds count up from `seed`")
    seed: int = Field(1, ge=0, lt=2**30, description="Seeds the first replicate and the algorithm")
    timeout_seconds: float = Field(3600, gt=0, le=10**7, description="The time limit of one evaluation")
    command: list[Argument] | None = Field(
        None, min_length=1, max_length=200, description="A program that stands in for the model, word by word"
    )

    @property
    def space(self) -> Space:
        """The parameter space, which maps points to and from the unit cube."""
        return Space(self.parameters)

    @property
    def labels(self) -> dict[str, str]:
        """What figures and pages call a point's value of each objective, by the objective's name."""
        return {name: objective.label(name) for name, objective in self.objectives.items()}

    def applied_to(self, mapping: Mapping) -> Mapping:
        """Return a copy of `mapping` with the study's seed, and its parameters at one corner of the space.

        A SimConfig therefore need not give the parameters that the study varies.
        """
        corner = self.space.points([0.0] * len(self.parameters))[0]
        return mapping.model_copy(update={"seed": self.seed}).with_values(corner)

    def extended(self, budget: int) -> Definition:
        """Return a copy with a larger `budget` of points.

        Raise `UserError` if it is not larger, is too large, or the study is a grid.
        """
        if isinstance(self.algorithm, methods.Grid):
            raise UserError("A grid has no further points. Start a study with a finer one.")
        if budget <= self.budget:
            raise UserError(f"budget: the study has {self.budget:,} already, so the new one must be larger.")
        if budget * self.replicates > MAX_EVALUATIONS:
            raise UserError(f"budget: a study has at most {MAX_EVALUATIONS:,} evaluations.")
        return self.model_copy(update={"budget": budget})


def resolve_definition(
    given: Definition,
    model: tuple[ModelInterface, int] | None,
    files: Collection[str],
    read_observed: Callable[[Observed], Observed],
) -> Definition:
    """Check a definition, and return it as it is stored: with observed series read, and defaults filled in.

    Args:
        given: The definition as the user wrote it. It is not changed.
        model: The model's interface and the number of ticks of a run, or None if the study explores a command.
        files: The names of the study's files.
        read_observed: Fills in the ticks and values of an observed series that names a dataset.

    Raises:
        UserError: With one line for each problem.
    """
    study, problems = given.model_copy(deep=True), Problems()
    if (model is None) == (study.command is None):
        raise UserError("A study needs either a SimConfig or a command, and not both.")
    for name, objective in study.objectives.items():
        with problems.at(f"objectives.{name}"):
            if name in study.parameters:
                raise UserError("a parameter has this name. Choose another.")
            if objective.replicates == "deviation" and study.replicates < 2:
                raise UserError("a deviation needs two or more replicates.")
            if objective.observed and objective.observed.dataset:
                objective.observed = read_observed(objective.observed)
            if model:
                _check_indicator(objective, *model)
    fields = {field.name: field for field in model[0].parameters} if model else {}
    layers = {order_key(layer.name): layer for layer in model[0].layers if layer.kind == "agents"} if model else {}
    for name, allowed in study.parameters.items():
        with problems.at(f"parameters.{name}"):
            if name in layers:
                _check_orders(allowed, layers[name])
            elif model and name not in fields:
                raise UserError(f"the model has no such parameter.{did_you_mean(name, [*fields, *layers])}")
            elif model:
                study.parameters[name] = _fitted(allowed, fields[name])
            elif name == "seed":
                raise UserError("{seed} stands for the replicate's seed. Choose another name.")
    known = {*study.parameters, "seed"}
    for name in sorted({*PLACEHOLDER.findall(" ".join(study.command or ()))} - known):
        problems.add("command", f"{{{name}}} is not a parameter of the study.{did_you_mean(name, known)}")
    problems.raise_errors()
    if isinstance(study.algorithm, methods.LatinHypercube):
        study.algorithm.size = study.algorithm.size or study.budget
    for key, problem in _unmet_requirements(study, files):
        problems.add(key, problem)
    problems.raise_errors()
    return study


def _check_indicator(objective: Objective, interface: ModelInterface, ticks: int) -> None:
    if (name := objective.indicator) not in interface.indicators:
        raise UserError(f'the model has no indicator "{name}".{did_you_mean(name, interface.indicators)}')
    objective.check_ticks(ticks)


def _check_orders(allowed: Range, layer: PublishedLayer) -> None:
    if allowed.values is None:
        raise UserError(f"an order is not a number. List some of {', '.join(ORDERS)} as its values.")
    if unknown := [value for value in allowed.values if value not in ORDERS]:
        raise UserError(unknown_order(unknown[0]))
    if "local" in allowed.values and not layer.has_reach:
        raise UserError('"local" needs a reach, and the model declares none. Leave it out.')


def _fitted(allowed: Range, field: PublishedField) -> Range:
    """Check the range `allowed` against the model's `field`. An integer's range gets a step of 1 if it has none."""
    if allowed.values is not None:
        changes: dict[str, object] = {"values": [parameter_value(value, field) for value in allowed.values]}
    elif field.type == "text":
        raise UserError("this is text, not a number. List the texts to try as its values.")
    elif field.type in ("bool", "enum"):
        choices = ", ".join(field.choices) or "false, true"
        raise UserError(f"this is not a number. List some of {choices} as its values.")
    else:
        for end in allowed.ends:
            parameter_value(end, field)
        changes = {"step": allowed.step or 1.0} if field.type == "int" else {}
        if field.type == "int" and not (allowed.step or 1.0).is_integer():
            raise UserError("this is a whole number, so its step must be one too.")
    try:
        return Range.model_validate(allowed.model_dump() | changes)
    except ValidationError as error:
        raise UserError(f"{explain(error.errors())}.") from None


def _least_budget(study: Definition) -> int:
    match study.algorithm:
        case methods.Grid(levels=levels):
            return study.space.grid_size(levels)
        case methods.Morris():
            return 2 * (len(study.parameters) + 1)
        case methods.SobolSensitivity():
            return 4 * (len(study.parameters) + 2)
        case methods.ActiveLearning(first_points=least) | methods.Abc(particles=least):
            return least
    return 1


def _unmet_requirements(study: Definition, files: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield a key and a message for each thing that the algorithm needs and the study lacks."""
    method, objectives = study.algorithm, study.objectives.values()
    if study.budget * study.replicates > MAX_EVALUATIONS:
        yield "budget", f"a study has at most {MAX_EVALUATIONS:,} evaluations. Lower the budget or the replicates."
    if study.budget < (least := _least_budget(study)):
        yield "budget", f"this algorithm needs at least {least:,} points with these settings."
    if isinstance(method, methods.ActiveLearning) and not any(each.has_limit for each in objectives):
        yield (
            "objectives",
            "active learning needs to know what is viable. Give an objective a limit to stay above or below.",
        )
    if isinstance(method, methods.CmaEs) and len(goals(study)) != 1:
        yield "objectives", "CMA-ES seeks one objective. Give the others limits, or choose NSGA-II."
    if isinstance(method, methods.Nsga2) and len(goals(study)) < 2:
        yield "objectives", "NSGA-II weighs two or more objectives. Add one, or choose CMA-ES."
    if isinstance(method, methods.Abc) and len(distances(study)) != 1:
        yield "objectives", "ABC needs one distance. Give exactly one objective an observed series or a target."
    if isinstance(method, methods.AlgorithmScript) and method.file not in files:
        yield "algorithm.file", f'the study has no file "{method.file}".{did_you_mean(method.file, files)}'
    elif isinstance(method, methods.AlgorithmScript) and PurePosixPath(method.file).suffix.lower() not in (".py", ".r"):
        yield "algorithm.file", "an algorithm is a Python or R script, ending in .py or .R."


def goals(study: Definition) -> list[str]:
    """Name the objectives of `study` that an optimiser seeks: those without limits, or all if those are too few."""
    free = [name for name, objective in study.objectives.items() if not objective.has_limit]
    return free if len(free) >= (2 if isinstance(study.algorithm, methods.Nsga2) else 1) else list(study.objectives)


def distances(study: Definition) -> list[str]:
    """Name the objectives of `study` that are distances, to an observed series or to a target."""
    return [name for name, each in study.objectives.items() if each.observed or each.target is not None]
