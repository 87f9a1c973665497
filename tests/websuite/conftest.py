import pytest

from tests.websuite.office import Office


@pytest.fixture(scope="session")
def _office(server, browser, tmp_path_factory):
    with Office(server, browser, tmp_path_factory.mktemp("office")) as office:
        yield office


@pytest.fixture
def office(_office):
    yield _office
    errors, _office.errors[:] = list(_office.errors), []
    assert errors == []
