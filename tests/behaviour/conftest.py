import pytest

from life_engine.behaviour import ScriptedSimulation
from life_engine.behaviour.agents.publishing import Publication
from life_engine.modelling.reading import read_schema
from tests.behaviour.yard import Yard


@pytest.fixture(scope="session")
def vocabulary():
    return Publication(read_schema(Yard)).vocabulary


@pytest.fixture
def yard():
    """Three hens in a row with 0, 1 and 2 eggs, interpreted. test_runs.py shows that compiled code does the same."""

    def make(script, scenario=None, **options):
        hens = {"x": 50.0, "y": [10.0, 20.0, 90.0], "eggs": [0, 1, 2]}
        assign = {"hens": scenario} if scenario else None
        return ScriptedSimulation(
            Yard, script, assign=assign, **{"agents": {"hens": hens}, "interpret": True} | options
        )

    return make
