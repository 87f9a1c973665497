"""A study's points and evaluations, as the API shows them.

`caller` must be allowed to see the study `study_id`. `number` is that of a point, and an unknown one raises NotFound.
"""

from __future__ import annotations

from typing import Annotated, Literal, cast

from pydantic import BaseModel, Field, JsonValue, StringConstraints
from sqlalchemy import select
from sqlalchemy.orm import defer

from exploration.objectives import Series
from exploration.space import Point
from life_engine.base.errors import UserError, did_you_mean
from services.errors import NotFound
from services.platform import Caller
from services.studies import service as studies
from services.studies.ledger import outcome_of
from services.studies.ledger_reader import objective_value
from services.tables.studies import Evaluation, Study, StudyPoint
from services.views import Page, Paging, page
from shuttle.job import Failure

State = Literal["waiting", "running", "done", "failed"]


class PointFilter(Paging):
    """Which points to list, and in which order. Without `sort`, they are ordered by number."""

    only: Literal["viable", "failed"] | None = None
    sort: Annotated[str, StringConstraints(max_length=100)] | None = Field(None, description="An objective")
    descending: bool = False


class PointView(BaseModel, from_attributes=True):
    """One combination of parameter values in a study, with its objectives over all its replicates."""

    number: int
    batch: int
    parameters: Point
    seed: int = Field(description="Of its first replicate")
    objectives: dict[str, float | None] | None = Field(description="Null until all its replicates have ended")
    viable: bool | None
    failures: int


class EvaluationView(BaseModel):
    """One replicate of a point: a single run of the model with one seed."""

    replicate: int
    seed: int
    state: State
    seconds: float | None
    objectives: dict[str, float | None] | None = Field(description="Before the replicates are combined")
    state_hash: str | None
    failure: Failure | None


class Indicators(BaseModel):
    """The indicators of one evaluation. `series` has those that are numbers, over time."""

    series: dict[str, Series]
    final: dict[str, JsonValue] = Field(description="The last value of each indicator that is not a number")


def point_of(caller: Caller, study: Study, number: int) -> StudyPoint:
    """The row of a point of `study`. It checks no rights."""
    if (point := caller.session.get(StudyPoint, (study.id, number))) is None:
        raise NotFound("The study has no such point.")
    return point


def read(caller: Caller, study_id: str, number: int) -> PointView:
    """One point, whether or not it has been evaluated."""
    return PointView.model_validate(point_of(caller, studies.one(caller, study_id), number))


def listing(caller: Caller, study_id: str, wanted: PointFilter) -> Page[PointView]:
    """The page of points that `wanted` selects. Raises UserError if it sorts by an objective that does not exist."""
    study = studies.one(caller, study_id)
    rows = select(StudyPoint).filter_by(study_id=study.id)
    if wanted.only:
        rows = rows.where(StudyPoint.viable.is_(True) if wanted.only == "viable" else StudyPoint.failures > 0)
    if wanted.sort is not None and wanted.sort not in (known := study.definition["objectives"]):
        raise UserError(f'sort: the study has no objective "{wanted.sort}".{did_you_mean(wanted.sort, known)}')
    dialect = caller.platform.database.dialect.name
    key = StudyPoint.number if wanted.sort is None else objective_value(dialect, wanted.sort)
    order = (key.desc() if wanted.descending else key.asc()).nulls_last()
    return page(caller.session, rows.order_by(order, StudyPoint.number), wanted, PointView)


def evaluations(caller: Caller, study_id: str, number: int, paging: Paging) -> Page[EvaluationView]:
    """The page `paging` of the point's evaluations, by replicate."""
    point = point_of(caller, study := studies.one(caller, study_id), number)
    first = number * (replicates := study.definition["replicates"])
    span = Evaluation.number.between(
        first + min(paging.offset, replicates), first + min(paging.offset + paging.limit, replicates) - 1
    )
    rows = select(Evaluation).options(defer(Evaluation.indicators)).where(Evaluation.study_id == study.id, span)
    items = [
        EvaluationView(
            replicate=row.number - first,
            seed=point.seed + row.number - first,
            state=cast(State, row.state),
            **{name: getattr(row, name) for name in ("seconds", "objectives", "state_hash", "failure")},
        )
        for row in caller.session.scalars(rows.order_by(Evaluation.number))
    ]
    return Page(items=items, total=replicates)


def indicators(caller: Caller, study_id: str, number: int, replicate: int) -> Indicators:
    """The indicators of the point's `replicate`, counted from 0. They are empty until it has given some."""
    point = point_of(caller, study := studies.one(caller, study_id), number)
    if replicate >= (replicates := study.definition["replicates"]):
        raise NotFound("The point has no such replicate.")
    outcome = outcome_of(
        caller.session.get_one(Evaluation, (study.id, point.number * replicates + replicate)).indicators
    )
    return Indicators(series=outcome.series, final=outcome.final)
