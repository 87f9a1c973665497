"""The database as one file of JSON lines a table, which reads back into SQLite or PostgreSQL alike.

Tables are reflected, not taken from the code, so that a dump can be made before an upgrade and loaded after it.
"""

from __future__ import annotations

import itertools
import json
from datetime import datetime
from pathlib import Path

from sqlalchemy import JSON, Connection, DateTime, Engine, Integer, MetaData, Table, func, select, text

from services.database import Base, Moment

_VERSION = "alembic_version"


def _tables(connection: Connection) -> list[Table]:
    """Each after those it refers to."""
    schema = MetaData()
    schema.reflect(connection)
    for column in (column for table in schema.tables.values() for column in table.c):
        if isinstance(column.type, JSON | DateTime):
            column.type = JSON(none_as_null=True) if isinstance(column.type, JSON) else Moment()
    return [table for table in schema.sorted_tables if table.name != _VERSION]


def is_empty(engine: Engine) -> bool:
    """Workers list themselves as soon as they start, and are no loss."""
    with engine.connect() as connection:
        tables = (table for table in _tables(connection) if table.name != "workers")
        return not any(connection.execute(select(table).limit(1)).first() for table in tables)


def drop_tables(engine: Engine) -> None:
    schema = MetaData()
    schema.reflect(engine, only=lambda name, _: name in (_VERSION, *Base.metadata.tables))
    schema.drop_all(engine)


def dump(engine: Engine, folder: Path) -> str:
    """All tables as they stood at one moment, while others go on writing. Returns the schema's revision."""
    with engine.connect() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN")  # its driver begins none for reading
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
    """Into the empty tables of the dump's revision. The caller commits."""
    for table in _tables(connection):
        times = [column.name for column in table.c if isinstance(column.type, Moment)]
        with (folder / f"{table.name}.jsonl").open(encoding="utf-8") as file:
            while rows := [json.loads(line) for line in itertools.islice(file, 500)]:
                for row, name in itertools.product(rows, times):
                    row[name] = row[name] and datetime.fromisoformat(row[name])
                connection.execute(table.insert(), rows)
        if connection.dialect.name == "postgresql":
            for key in (column for column in table.primary_key if isinstance(column.type, Integer)):
                sequence = func.pg_get_serial_sequence(table.name, key.name)
                connection.execute(select(func.setval(sequence, func.greatest(func.max(key), 1))))
