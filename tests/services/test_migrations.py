from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from services.database import connect, migrate
from services.settings import Settings
from services.tables import Base


def test_the_migrations_build_the_tables_that_the_code_declares(tmp_path):
    engine = connect(Settings(data_dir=tmp_path))
    migrate(engine)
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
