"""The database as one file of JSON lines a table, which reads back into SQLite or PostgreSQL alike.

Tables are reflected, not taken from the code, so that a dump can be made before an upgrade and loaded after it.
"""

from __future__ import annotations

import itertools
import json
from datetime import datetime
from pathlib import Path

from sqlalchemy import JSON, Connection, DateTime, Engine, Integer, MetaData, Table, func, select, text

from services.database import UtcDateTime
from services.tables import Base

_VERSION = "alembic_version"


def _tables(connection: Connection) -> list[Table]:
    """The tables that the database has, each after those that it refers to."""
    schema = MetaData()
    schema.reflect(connection)
    for column in (column for table in schema.tables.values() for column in table.c):
        if isinstance(column.type, JSON | DateTime):
            column.type = JSON(none_as_null=True) if isinstance(column.type, JSON) else UtcDateTime()
    return [table for table in schema.sorted_tables if table.name != _VERSION]


def is_empty(engine: Engine) -> bool:
    """Whether the database of `engine` has no rows. Workers do not count: they add themselves whenever they start."""
    with engine.connect() as connection:
        tables = (table for table in _tables(connection) if table.name != "workers")
        return not any(connection.execute(select(table).limit(1)).first() for table in tables)


def drop_tables(engine: Engine) -> None:
    """Drop the tables of MARS, and Alembic's, from the database of `engine`. Other tables stay."""
    schema = MetaData()
    schema.reflect(engine, only=lambda name, _: name in (_VERSION, *Base.metadata.tables))
    schema.drop_all(engine)


def dump(engine: Engine, folder: Path) -> str:
    """Write each table of `engine` to a file in `folder`, and return the schema's Alembic revision.

    All tables are read as they were at one moment, while others go on writing.
    """
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")  # its driver begins no transaction for reading
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        for table in _tables(connection):
            order = [table.c.created_at] if "created_at" in table.c else []  # a fork comes after its parent
            rows = select(table).order_by(*order, *table.primary_key).execution_options(yield_per=500)
            with (folder / f"{table.name}.jsonl").open("w", encoding="utf-8") as file:
                for row in connection.execute(rows).mappings():
                    print(json.dumps(dict(row), default=datetime.isoformat), file=file)
        return str(connection.scalar(text(f"SELECT version_num FROM {_VERSION}")))


def load(connection: Connection, folder: Path) -> None:
    """Insert the dump in `folder` through `connection`, without committing.

    The tables must be empty, and at the dump's revision.
    """
    for table in _tables(connection):
        times = [column.name for column in table.c if isinstance(column.type, UtcDateTime)]
        with (folder / f"{table.name}.jsonl").open(encoding="utf-8") as file:
            while rows := [json.loads(line) for line in itertools.islice(file, 500)]:
                for row, name in itertools.product(rows, times):
                    row[name] = row[name] and datetime.fromisoformat(row[name])
                connection.execute(table.insert(), rows)
        if connection.dialect.name == "postgresql":
            for key in (column for column in table.primary_key if isinstance(column.type, Integer)):
                sequence = func.pg_get_serial_sequence(table.name, key.name)
                connection.execute(select(func.setval(sequence, func.greatest(func.max(key), 1))))
