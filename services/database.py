"""The base of all tables, the connection to the database, and its migration."""

from __future__ import annotations

import contextlib
import secrets
import sqlite3
import zlib
from datetime import UTC, datetime
from importlib import resources
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    URL,
    Connection,
    DateTime,
    Dialect,
    Engine,
    MetaData,
    TypeDecorator,
    create_engine,
    event,
    func,
    make_url,
    select,
)
from sqlalchemy.exc import ArgumentError, OperationalError
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from life_engine.base.errors import UserError
from services.settings import Settings

Json = dict[str, Any]
_SYNC_SKIPPED = "sync_skipped"


def now() -> datetime:
    """The current time, in UTC and with its zone."""
    return datetime.now(UTC)


class UtcDateTime(TypeDecorator[datetime]):
    """A column type for a time in UTC. SQLite does not store the zone, so it is added again on reading."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    """The base of all tables. It gives constraints predictable names, which migrations need."""

    type_annotation_map: ClassVar = {datetime: UtcDateTime, Json: JSON(none_as_null=True)}
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )


class Entity(Base):
    """A row with an id and a creation time. Ids are random, so a folder named for one never belongs to a later row."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, default=lambda: secrets.token_hex(8), sort_order=-2)
    created_at: Mapped[datetime] = mapped_column(default=now, sort_order=-2)


def _url(settings: Settings) -> URL:
    if not settings.database_url:
        return URL.create("sqlite", database=str(settings.data_dir / "mars.sqlite"))
    with contextlib.suppress(ArgumentError, ValueError):  # their messages would show the password
        url = make_url(settings.database_url)
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite":
            return url
    raise UserError("MARS_DATABASE_URL must read postgresql://USER:PASSWORD@HOST/NAME, or be left out for SQLite.")


def connect(settings: Settings) -> Engine:
    """Make the SQLAlchemy engine for the database that `settings` name. No connection is opened yet.

    Raises `UserError` if the URL is not one of PostgreSQL or SQLite, or if SQLite is too old.
    """
    url, options = _url(settings), dict[str, Any]()
    if url.get_backend_name() == "postgresql":  # a cut network must show as an error, not as a wait without end
        options = {"connect_timeout": 10, "tcp_user_timeout": 10_000, "keepalives_idle": 5, "keepalives_interval": 2}
        options["client_encoding"] = "utf8"
    elif sqlite3.sqlite_version_info < (3, 35):  # the first version with RETURNING
        raise UserError(f"MARS needs SQLite 3.35, and this Python has {sqlite3.sqlite_version}. Use a newer Python.")
    engine = create_engine(url, pool_pre_ping=True, pool_size=20, max_overflow=-1, connect_args=options)
    if engine.dialect.name == "sqlite":

        @event.listens_for(engine, "connect")
        def configure(connection: Any, _: object) -> None:
            for pragma in ("busy_timeout = 30000", "journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON"):
                connection.execute(f"PRAGMA {pragma}")

        @event.listens_for(engine, "checkout")
        def restore(connection: Any, record: Any, _: object) -> None:
            if record.info.pop(_SYNC_SKIPPED, False):
                connection.execute("PRAGMA synchronous = FULL")

    return engine


def skip_disk_sync(connection: Connection) -> None:
    """Let the next commit on `connection` return without waiting for a disk that is busy with results.

    Call it before the transaction's first write. A power cut may then undo the commit, so use it only for progress and
    heartbeats.
    """
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
    else:
        connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
        connection.info[_SYNC_SKIPPED] = True


def take_lock(connection: Connection, name: str) -> None:
    """Block until the transaction on `connection` holds the lock called `name`. It keeps the lock until it ends.

    Take the lock before reading what it guards. On SQLite, all names share one lock.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))
    else:  # any write takes SQLite's one lock
        connection.exec_driver_sql("DELETE FROM alembic_version WHERE 0")


def migrate(engine: Engine, revision: str = "head") -> None:
    """Upgrade the database of `engine` to the Alembic `revision`, commit, and close the pooled connections.

    Raises `UserError` if the database cannot be reached, is not in UTF-8, or was written by a newer MARS.
    """
    from alembic import command, config, util

    setup = config.Config()
    setup.set_main_option("script_location", str(resources.files("migrations")).replace("%", "%%"))
    try:
        connection = engine.connect()
    except OperationalError as error:
        raise UserError(f"The database cannot be reached. Check MARS_DATABASE_URL. ({error.orig})") from None
    with connection:
        if engine.dialect.name == "sqlite":  # it alters a table by dropping it, which must not cascade
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # its driver begins no transaction for CREATE and ALTER
        else:
            if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
                raise UserError(
                    f"The database holds {encoding} text, not all of Unicode. Use one made with ENCODING 'UTF8'."
                )
            take_lock(connection, "migration")
        setup.attributes["connection"] = connection
        try:
            command.upgrade(setup, revision)
        except util.CommandError as error:
            raise UserError(f"The database was written by a newer MARS. Upgrade this one. ({error})") from None
        connection.commit()
    engine.dispose()
