import pytest

from tests.postgres import running_postgres


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """An empty database of each kind, as `Settings.database_url`."""
    return "" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
