from tests.promises import interfaces


def test_nothing_that_programs_rely_on_is_removed_or_made_required():
    assert interfaces.broken(interfaces.PROMISED.read_text("utf-8").splitlines(), interfaces.current()) == []


def test_a_removed_route_flag_or_argument_would_be_noticed():
    facts = interfaces.current()
    for fact in ("GET /api/v1/runs/{id}/export layer?", "mars run --ranks?", "life_engine.AgentLayer.near 2:radius"):
        assert interfaces.broken(facts, facts - {fact}) == [fact]
    assert interfaces.broken(["mars run --ranks?"], {"mars run --ranks"})
