"""The table of datasets."""

from __future__ import annotations

from datetime import datetime

from sqlalchemy import BigInteger, Double, ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.database import Json
from services.tables.accounts import User
from services.tables.projects import InProject


class Dataset(InProject):
    """One version of a dataset: an uploaded file, the options with which it is read, and what was found in it."""

    __tablename__ = "datasets"
    __table_args__ = (UniqueConstraint("series_id", "number"),)
    noun = "dataset"

    series_id: Mapped[str]  # the id of the first version, which may be gone
    number: Mapped[int]
    deleted_at: Mapped[datetime | None]  # from then on, it is kept only for what still uses it
    erased_at: Mapped[datetime | None]  # when its file was removed in spite of that
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    shared: Mapped[bool] = mapped_column(default=False)
    about: Mapped[Json] = mapped_column(default=dict)  # its Metadata
    digest: Mapped[str]  # of the upload
    source_hash: Mapped[str] = mapped_column(default="")  # names the folder of its parsed rows
    file_name: Mapped[str]  # the part of the upload that is read
    size_bytes: Mapped[int] = mapped_column(BigInteger, default=0)
    options: Mapped[Json]
    content: Mapped[Json]  # a deimos Description; empty while the file cannot be read
    failure: Mapped[Json | None]  # the Finding that says why
    readers_version: Mapped[int] = mapped_column(server_default="1")  # of those that gave the two above

    # What the catalogue searches, copied from the above.
    kind: Mapped[str | None]
    words: Mapped[str] = mapped_column(default="")
    west: Mapped[float | None] = mapped_column(Double)
    south: Mapped[float | None] = mapped_column(Double)
    east: Mapped[float | None] = mapped_column(Double)
    north: Mapped[float | None] = mapped_column(Double)
    first_time: Mapped[datetime | None]
    last_time: Mapped[datetime | None]

    owner: Mapped[User] = relationship(lazy="selectin")
