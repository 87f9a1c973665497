from multiprocessing import get_context

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event, inspect

from life_engine.base.errors import UserError
from services.database import connect, migrate, skip_disk_sync
from services.settings import Settings
from services.tables import Base


def migrated(settings):
    engine = connect(settings)
    migrate(engine)
    return engine


def schema_of(engine):
    found = inspect(engine)
    return {
        table: {
            "columns": [(c["name"], c["type"].python_type, c["nullable"]) for c in found.get_columns(table)],
            "key": found.get_pk_constraint(table)["constrained_columns"],
            "references": sorted(
                (key["constrained_columns"], key["referred_table"], key["options"].get("ondelete"))
                for key in found.get_foreign_keys(table)
            ),
            "unique": sorted(each["column_names"] for each in found.get_unique_constraints(table)),
            "indexes": sorted(i["column_names"] for i in found.get_indexes(table) if "duplicates_constraint" not in i),
        }
        for table in found.get_table_names()
    }


def test_the_migrations_build_the_tables_that_the_code_declares(tmp_path, database_url):
    with migrated(Settings(data_dir=tmp_path, database_url=database_url)).connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_both_databases_get_the_same_schema(tmp_path, postgres):
    sqlite = schema_of(migrated(Settings(data_dir=tmp_path)))
    assert sqlite.keys() > Base.metadata.tables.keys()
    assert schema_of(migrated(Settings(data_dir=tmp_path, database_url=postgres.new_database()))) == sqlite


def test_servers_that_start_together_migrate_once(tmp_path, postgres):
    settings = Settings(data_dir=tmp_path, database_url=postgres.new_database())
    servers = [get_context("fork").Process(target=migrated, args=[settings]) for _ in range(3)]
    for server in servers:
        server.start()
    for server in servers:
        server.join()
    assert [server.exitcode for server in servers] == [0, 0, 0]


def test_a_migration_that_is_cut_short_leaves_nothing_half_done(tmp_path, database_url):
    engine = connect(Settings(data_dir=tmp_path, database_url=database_url))
    migrate(engine, "0001")
    before = schema_of(engine)

    def cut(connection, cursor, statement, *_):
        if "CREATE TABLE study_points" in statement:
            raise RuntimeError("The power fails.")

    event.listen(engine, "before_cursor_execute", cut)
    with pytest.raises(RuntimeError, match="power"):
        migrate(engine)
    assert schema_of(engine) == before
    event.remove(engine, "before_cursor_execute", cut)
    migrate(engine)
    assert "study_points" in schema_of(engine)


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_a_database_that_cannot_hold_all_text_is_refused(tmp_path, postgres, encoding):
    url = postgres.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with pytest.raises(UserError, match=f"holds {encoding} text"):
        migrated(Settings(data_dir=tmp_path, database_url=url))


def test_postgresql_is_reached_by_the_short_scheme_that_hosters_print(tmp_path, postgres):
    url = postgres.new_database().replace("postgresql+psycopg", "postgres")
    assert "users" in schema_of(migrated(Settings(data_dir=tmp_path, database_url=url)))


@pytest.mark.parametrize("url", ["mysql://mars:hush@/mars", "mars:hush", "postgresql://mars:hush@db:port/mars"])
def test_another_address_is_refused_without_showing_its_password(tmp_path, url):
    with pytest.raises(UserError, match="MARS_DATABASE_URL must read") as refusal:
        connect(Settings(data_dir=tmp_path, database_url=url))
    assert "hush" not in str(refusal.value)


def test_only_a_hurried_transaction_does_not_wait_for_the_disk(tmp_path, database_url):
    engine = connect(Settings(data_dir=tmp_path, database_url=database_url))
    ask, modes = ("SHOW synchronous_commit", ["off", "on"]) if database_url else ("PRAGMA synchronous", [1, 2])
    with engine.begin() as connection:
        skip_disk_sync(connection)
        assert connection.exec_driver_sql(ask).scalar() == modes[0]
    with engine.begin() as connection:  # the same one, from the pool
        assert connection.exec_driver_sql(ask).scalar() == modes[1]
