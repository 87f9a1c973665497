import pytest

from life_engine.base import threads
from life_engine.compiler.backend.lane_choice import LaneChoice


@pytest.fixture
def eager_threads(monkeypatch):
    """All threads take part, however little work there is. Gives the work that was shared between several."""
    shared, together = [], threads._together
    monkeypatch.setattr(threads, "WORTH_SECONDS", 1e-12)
    monkeypatch.setattr(threads, "_together", lambda *given: shared.append(given[0].__name__) or together(*given))
    return shared


@pytest.fixture
def lanes(monkeypatch):
    """Call it with True or False, to have all steps that can run in lanes do so, or none. It counts those that do."""

    def choose(in_lanes):
        def run(self, *arguments):
            choose.runs += in_lanes
            (self._lanes.compile() if in_lanes else self._by_rows)(*arguments)

        monkeypatch.setattr(LaneChoice, "__call__", run)

    choose.runs = 0
    return choose
