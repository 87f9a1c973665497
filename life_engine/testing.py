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
    """Takes the arguments of `life_engine.Simulation`."""
    from life_engine.runtime.simulation import Simulation

    return partial(Simulation, interpret=request.param == "interpreted")
