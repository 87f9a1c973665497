import pytest

from tests.promises import interfaces

PROMISED = interfaces.PROMISED.read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def facts():
    return interfaces.current()


def test_nothing_that_programs_rely_on_is_removed_or_made_required(facts):
    assert interfaces.broken(PROMISED, facts) == []


@pytest.mark.parametrize(
    "fact",
    [
        "GET /api/v1/runs/{id}/export layer?",
        "mars run --ranks?",
        "life_engine.AgentLayer.near 2:radius",
        "life_engine.AgentLayer.count 1:where?",
        "life_engine.Found.count",
        "life_engine.Simulation seed?",
        "life_engine.Simulation seed defaults to 0",
        "life_engine.Histogram 1:counts",
        "life_engine.inputs.Readings.times",
        "life_engine.errors.UserError",
        "life_engine.distribution.cluster.MpiCluster 0:communicator?",
        "mars.Client.sign_in 1:url",
        "shuttle.rank.main",
    ],
)
def test_a_removed_route_flag_argument_or_member_would_be_noticed(facts, fact):
    assert interfaces.broken(PROMISED, facts - {fact}) == [fact]


@pytest.mark.parametrize("fact", ["life_engine.Simulation speed", "mars run --speed", "GET /api/v1/runs/{id} speed"])
def test_a_new_argument_must_be_optional(facts, fact):
    assert interfaces.broken(PROMISED, facts | {fact}) == [fact]
    assert interfaces.broken(PROMISED, facts | {f"{fact}?"}) == []


def test_an_argument_may_become_optional_but_not_required():
    assert interfaces.broken(["mars run --ranks"], {"mars run --ranks?"}) == []
    assert interfaces.broken(["mars run --ranks?"], {"mars run --ranks"})
