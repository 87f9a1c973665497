import pytest

from tests.accounts import Site
from tests.postgres import running_postgres


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """An empty database of each kind, as `Settings.database_url`."""
    return "" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def site(tmp_path, database_url):
    """The web application on an empty database of each kind."""
    with Site(tmp_path / "data", database_url) as site:
        yield site


@pytest.fixture
def admin(site):
    return site.first_admin()
