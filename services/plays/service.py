"""What a user does with their own play `play_id`. `caller` is that user. Nobody else can see or steer it."""

from __future__ import annotations

import shutil
from collections.abc import AsyncIterator
from functools import partial
from pathlib import Path

from sqlalchemy.orm import Session

from exploration.playing.files import SNAPSHOT, Snapshot
from life_engine.behaviour import run_files
from life_engine.results.reader import Results
from life_engine.runtime.play.records import PlayFrame, PlayOrder, PlayStage
from services.accounts.sessions import authenticate
from services.errors import Conflict, NotFound
from services.plans.simconfigs import require_data
from services.platform import Caller
from services.plays import starting, stream
from services.plays.channel import open_channel, pass_on
from services.plays.lifecycle import Step, advance
from services.plays.views import PlayForm, PlaySource, PlayView, Taken
from services.results import figures
from services.results.drawing import Drawn, ShownRun
from services.results.recipe_zones import zones_of
from services.tables.plays import Play


def own_play(caller: Caller, play_id: str) -> Play:
    """The row of the play. Raises NotFound unless it is the caller's, and Forbidden if they may no longer play."""
    play = caller.session.get(Play, play_id)
    if play is None or play.user_id != caller.user.id or play.ticket:
        raise NotFound("There is no such play.")
    starting.require_right(caller, play.project_id, Play.noun)
    return play


def source_of(caller: Caller, play: Play) -> PlaySource:
    """What `play` is made from. Raises UserError if its project may no longer use the data."""
    source = PlaySource.model_validate(play.source or {})
    if source.recipe:
        require_data(caller, play.project_id, source.recipe)
    return source


def _view(caller: Caller, play: Play) -> PlayView:
    source = PlaySource.model_validate(play.source or {})
    return PlayView(
        id=play.id,
        created_at=play.created_at,
        project_id=play.project_id,
        plan_id=source.plan_id,
        can_be_kept=source.simconfig_id is not None,
        is_generated=source.recipe is None,
        panels=source.panels,
        **dict(stream.status_of(caller.platform, caller.session, play)),
    )


def create(caller: Caller, project_id: str, form: PlayForm) -> PlayView:
    """Start the play in `form` in the project `project_id`, or go on with the caller's earlier one of the same."""
    return _view(caller, starting.start(caller, project_id, form))


def read(caller: Caller, play_id: str) -> PlayView:
    """The play and its state."""
    return _view(caller, own_play(caller, play_id))


def wake(caller: Caller, play_id: str) -> PlayView:
    """Give a play that is asleep or has lost its engine a new one, which repeats it to where it stood. Commits."""
    source_of(caller, play := own_play(caller, play_id))
    if play.source is None:
        raise Conflict("The play has ended. Start a new one.")
    if advance(caller.session, Step.WAKE, Play.id == play.id, failure=None):
        caller.platform.wake("execute_run", play.id)
    return _view(caller, play)


def end(caller: Caller, play_id: str) -> None:
    """End the play for good, and commit. Its worker then stops its engine."""
    advance(caller.session, Step.END, Play.id == own_play(caller, play_id).id, reason="You have ended it.")


def give_order(caller: Caller, play_id: str, order: PlayOrder) -> Taken:
    """Pass an `order` on to the play. Raises UserError if it does not fit, and Conflict unless the play is live."""
    return pass_on(caller.platform.files, own_play(caller, play_id), order)


def stage(caller: Caller, play_id: str) -> PlayStage:
    """What the play shows that does not change from tick to tick. Raises Conflict unless it is live."""
    source_of(caller, play := own_play(caller, play_id))
    return open_channel(caller.platform.files, play).stage()


def frame(caller: Caller, play_id: str, taken: int) -> PlayFrame:
    """The play's latest frame, once that shows the order with the number `taken`. Raises Conflict unless it is live."""
    source_of(caller, play := own_play(caller, play_id))
    caller.session.commit()  # so that no transaction lasts as long as a tick
    return open_channel(caller.platform.files, play).wait_for(taken)


def follow(caller: Caller, token: str | None, play_id: str) -> AsyncIterator[str]:
    """Open the stream of the play's events. The caller's `token` and rights are checked again while it is open."""
    source_of(caller, own_play(caller, play_id))

    def find(session: Session) -> Play:
        again = Caller(caller.platform, session, authenticate(session, token))
        source_of(again, play := own_play(again, play_id))
        return play

    return stream.events(caller.platform, find)


def draw(caller: Caller, play_id: str) -> list[Drawn]:
    """Draw the plan's panels that no frame holds, for the play's present tick. It waits for the engine."""
    source, files = source_of(caller, play := own_play(caller, play_id)), caller.platform.files
    channel = open_channel(files, play)
    if source.recipe is None or not source.panels:
        return []
    caller.session.commit()  # so that no transaction lasts as long as a tick
    channel.wait_for(number := run_files.send(channel.out, Snapshot(kind="snapshot")))
    taken = _taken_from_the_engine(channel.out / SNAPSHOT.format(number), channel.folder)
    try:
        shown = ShownRun("Now", Results(taken), partial(zones_of, caller, play.project_id, source.recipe))
        return [figures.draw(panel, [shown], for_report=True) for panel in source.panels]
    finally:
        shutil.rmtree(taken, ignore_errors=True)


def _taken_from_the_engine(snapshot: Path, folder: Path) -> Path:
    """Move a `snapshot` to where the engine cannot put a link in its place, and return its new path."""
    try:
        taken = snapshot.rename(folder / snapshot.name)
    except OSError:
        taken = None
    if taken is None or taken.is_symlink():
        raise Conflict("The engine has not stored its present tick. Try again.")
    return taken
