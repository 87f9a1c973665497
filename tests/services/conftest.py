import pytest

from tests.accounts import Site
from tests.harness import Served
from tests.services.herds import write_herds
from tests.services.staged import Staged
from tests.services.team import Desk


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


@pytest.fixture(scope="session")
def herds(tmp_path_factory):
    """A server of its own with one finished run, and a backup of it that was made before any test changed it."""
    folder = tmp_path_factory.mktemp("herds")
    with Served("serve", folder / "data") as served:
        served.case = write_herds(folder)
        served.run = served.client.run(served.case, "Herds", ranks=2)
        served.backup = served.client.download("/admin/backup", folder / "backup.tar", method="POST")
        yield served


@pytest.fixture(scope="session")
def _staged(herds, tmp_path_factory):
    with Staged(herds, tmp_path_factory.mktemp("staged")) as staged:
        yield staged


@pytest.fixture
def staged(_staged):
    yield _staged
    _staged.reset()


@pytest.fixture
def lab(shared_lab):
    """The Lab that a module defines as `shared_lab`, with no run left going for the next test."""
    yield shared_lab
    shared_lab.cancel_all()


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def team_site(request, tmp_path_factory):
    """A server on each kind of database, with `admin`, who has every role, and `bob`, who has the default one."""
    url = "" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
    with Site(tmp_path_factory.mktemp("team"), url, broker_url="memory://") as site:
        site.admin = site.first_admin()
        site.bob = site.admin.invite("Bob")
        yield site


@pytest.fixture
def hers(team_site):
    return Desk(team_site, team_site.admin, "Hers")


@pytest.fixture
def his(team_site):
    return Desk(team_site, team_site.bob, "His")
