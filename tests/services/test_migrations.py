from multiprocessing import get_context

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import inspect

from services.database import connect, migrate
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
