"""Schemathesis sends what the OpenAPI document allows and what it forbids. MARS_FUZZ_EXAMPLES makes it try longer."""

import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.generation import GenerationMode

from tests.services.route_table import TABLE, request_for

EXAMPLES = int(os.environ.get("MARS_FUZZ_EXAMPLES", 6))


@pytest.fixture(scope="module")
def schema(_staged):
    return schemathesis.openapi.from_asgi("/openapi.json", _staged.app)


def grafted(sound, generated, draw):
    """Random ids name nothing, so each generated value may give way to the sound one, to get past the look-ups."""
    if isinstance(sound, dict) and isinstance(generated, dict):
        return generated | {k: grafted(v, generated[k], draw) if k in generated else v for k, v in sound.items()}
    return generated if draw(st.integers(0, 3)) == 3 else sound


@pytest.mark.parametrize("route", [route for route in TABLE if route != "GET /healthz"])
def test_no_request_causes_a_server_error(staged, schema, route):
    (method, template), (*_, sound) = route.split(), request_for(staged, route)
    operation, real = schema[f"/api/v1{template}"][method], staged.path_parameters(template)
    takes_input = list(operation.query) or list(operation.body)
    cases = st.one_of(
        [operation.as_strategy(generation_mode=mode) for mode in GenerationMode][: 2 if takes_input else 1]
    )

    @settings(
        max_examples=EXAMPLES * 2 if takes_input else 2,
        derandomize="MARS_FUZZ_EXAMPLES" not in os.environ,
        phases=[Phase.generate],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.data())
    def fuzz(case, data):
        case.path_parameters = grafted(real, case.path_parameters or {}, data.draw)
        case.query = grafted(sound.get("params", {}), case.query or {}, data.draw)
        if isinstance(case.body, dict):
            case.body = grafted(sound.get("json", {}), case.body, data.draw)
        answer = case.call(headers={"Authorization": f"Bearer {staged.first.token}"})
        case.validate_response(answer, checks=[not_a_server_error])
        assert answer.status_code < 400 or list(answer.json()) in (["message"], ["message", "uses"])
        if answer.status_code < 300 and method != "GET":
            staged.reset()

    fuzz()
