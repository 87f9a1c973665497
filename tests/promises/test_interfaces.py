import re

import pytest

from tests.docs.docstrings import PACKAGES, ROOT
from tests.promises import interfaces
from websuite.schema_names import ON_THE_WIRE

PROMISED = interfaces.PROMISED.read_text("utf-8").splitlines()


@pytest.fixture(scope="module")
def facts():
    return interfaces.current()


def test_nothing_that_programs_rely_on_is_removed_or_made_required(facts):
    assert interfaces.broken(PROMISED, facts) == []


def test_every_module_that_lists_its_public_names_is_guarded():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    listing = [
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for file in files
        if "node_modules" not in file.parts and re.search("^__all__ =", file.read_text("utf-8"), re.M)
    ]
    assert "services.tables" in listing
    assert set(listing) - set(PROMISED) == set()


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


def test_no_schema_is_named_for_the_module_that_it_happens_to_lie_in(facts):
    named_for_modules = {found[1] for fact in facts if (found := re.match(r"schema (\w+__\w+)", fact))}
    assert named_for_modules == set(ON_THE_WIRE.values())
