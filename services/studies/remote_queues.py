"""The two queues of a study whose algorithm runs elsewhere and calls the REST API.

`caller` is the user who asks, and `study_id` names the study. Writing needs the right to edit and a role that may start
runs. It raises Conflict if the study's algorithm is not "external", or the study has failed or was cancelled.
"""

from __future__ import annotations

from pydantic import BaseModel, Field

from deimos.records import Record
from exploration.queues import MAX_BATCH, Proposal, Report, Result, Stopped
from services.accounts import roles
from services.errors import Conflict, NotFound
from services.platform import Caller
from services.studies import service as studies
from services.tables.projects import Right
from services.tables.studies import Study, StudyState


class PointsForm(Record):
    """Points that an external algorithm wants to have evaluated."""

    points: list[Proposal] = Field(max_length=MAX_BATCH)
    batch: int = Field(0, ge=0, lt=2**31, description="Your own count of rounds, which is stored with the points")


class Accepted(BaseModel):
    """The points that a study has accepted, in the order in which they were sent."""

    points: list[int] = Field(description="Their numbers. There are fewer than were sent once the budget is spent")


class ResultsQuery(BaseModel):
    """Which results to get, and how long to wait for them."""

    after: int = Field(0, ge=0, lt=2**31, description="The `order` of the last result that you have")
    wait: float = Field(0, ge=0, le=5, description="Seconds to wait for a result if there is none")


class NewResults(BaseModel):
    """The next results of a study, in the order in which they ended."""

    items: list[Result]
    state: StudyState = Field(description="As it was before the results were read")


def _steered(caller: Caller, study_id: str) -> Study:
    study = studies.one(caller, study_id, Right.EDIT)
    roles.require(caller, "Steering a study", *roles.RUNNING)
    if study.definition["algorithm"]["name"] != "external":
        raise Conflict('This study has an algorithm of its own. Start one with the algorithm "external".')
    if study.state in (StudyState.FAILED, StudyState.CANCELLED):
        raise Conflict(f"The study is {study.state}. Resume it first.")
    caller.session.commit()
    return study


def put(caller: Caller, study_id: str, form: PointsForm) -> Accepted:
    """Add the points in `form`, commit, and wake a worker if needed. A finished study accepts no new points."""
    ledger = studies.ledger_of(caller, study := _steered(caller, study_id))
    ledger.on_add = lambda: caller.platform.wake("execute_run", study.id)
    try:
        return Accepted(points=ledger.add(form.points, form.batch, closed=study.state == StudyState.FINISHED))
    except Stopped:
        raise NotFound("There is no such study.") from None


def get(caller: Caller, study_id: str, query: ResultsQuery) -> NewResults:
    """The results that `query` asks for. Blocks for up to `query.wait` seconds, unless the study has ended."""
    study = studies.one(caller, study_id)
    caller.session.commit()  # so that no transaction stays open during the wait
    items = studies.ledger_of(caller, study).results(query.after, 0 if study.ended_at else query.wait)
    return NewResults(items=items, state=StudyState(study.state))


def report(caller: Caller, study_id: str, number: int, form: Report) -> None:
    """Store `form` as the algorithm's report `number`, in place of any with that number. Commits."""
    try:
        studies.ledger_of(caller, _steered(caller, study_id)).report(number, form)
    except Stopped:
        raise NotFound("There is no such study.") from None
