"""Plays: engines that someone steers live."""

from __future__ import annotations

import enum
from datetime import datetime

from sqlalchemy import Double, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Json
from services.tables.projects import InProject


class PlayState(enum.StrEnum):
    """Where a play is in its life. One that is asleep has no engine, and can go on from its record."""

    WAITING = "waiting"
    STARTING = "starting"
    LIVE = "live"
    ASLEEP = "asleep"
    FAILED = "failed"
    ENDED = "ended"


HOSTED = (PlayState.STARTING, PlayState.LIVE)  # a worker has it
AWAKE = (PlayState.WAITING, *HOSTED)


class Play(InProject):
    """One user's or visitor's play. No foreign key names what it was made from, so that it holds up no deleting."""

    __tablename__ = "plays"
    noun = "play"

    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))  # whose quota it counts against
    subject: Mapped[str] = mapped_column(index=True)  # its SimConfig, the editor, or the page that a visitor plays on
    ticket: Mapped[str | None] = mapped_column(unique=True)  # the digest of a visitor's secret
    source: Mapped[Json | None]  # a PlaySource. A visitor's play forgets it when it ends
    resources: Mapped[Json]

    state: Mapped[str] = mapped_column(index=True)
    worker: Mapped[str | None]
    attempt: Mapped[int] = mapped_column(default=0)
    heartbeat_at: Mapped[datetime]
    seconds: Mapped[float] = mapped_column(Double, default=0.0)  # for which its engines have run
    record: Mapped[Json | None] = mapped_column(deferred=True)  # where it stood when its last engine ended
    reason: Mapped[str] = mapped_column(default="")  # why that ended
    failure: Mapped[Json | None]
