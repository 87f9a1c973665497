"""A pytest plugin. Its `simulate` fixture runs a test twice: compiled, and as plain Python."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from life_engine.runtime.simulation import Simulation


@pytest.fixture(params=["compiled", "interpreted"])
def simulate(request: pytest.FixtureRequest) -> Callable[..., Simulation[Any]]:
    """A function that takes the arguments of `life_engine.Simulation`, except `interpret`, and returns one.

    pytest's `request` says which of the test's two runs this is.

    Example:
        def test_sheep_starve(simulate):
            simulation = simulate(Meadow, agents={"sheep": 10}).step(5)
            assert simulation.agents("sheep").empty
    """
    from life_engine.runtime.simulation import Simulation

    return partial(Simulation, interpret=request.param == "interpreted")
