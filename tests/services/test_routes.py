"""Every route against every role, a stranger and an anonymous caller."""

import pytest
from fastapi.routing import APIRoute, iter_route_contexts

from tests.services.herds import MARKER
from tests.services.route_table import TABLE, request_for
from tests.services.routes.roles import ADMINS, MEMBERS
from websuite.app import describe_app

PAGES = {"/api/reference", "/plotly.js", "/{path:path}"}  # they read nothing from the database


@pytest.fixture(scope="module")
def app():
    return describe_app()


def test_every_route_has_an_entry(app):
    routes = [each for each in iter_route_contexts(app.routes) if isinstance(each.original_route, APIRoute)]
    served = {f"{m} {r.path.removeprefix('/api/v1')}" for r in routes if r.path not in PAGES for m in r.methods}
    assert served == set(TABLE), "Say in tests/services/route_table.py who may call each route."


def test_every_route_is_documented_typed_and_has_the_one_error_shape(app):
    wanting = []
    for path, operations in app.openapi()["paths"].items():
        for method, operation in operations.items():
            answers = {
                code: each.get("content", {}).get("application/json") for code, each in operation["responses"].items()
            }
            errors = {str(answer) for code, answer in answers.items() if code >= "4"}
            sound = {
                "docstring": operation.get("description"),
                "tag": operation.get("tags"),
                "type": all(answer is None or answer["schema"] for answer in answers.values()),
                "error shape": errors <= {str({"schema": {"$ref": "#/components/schemas/Problem"}})},
            }
            wanting += [f"{method.upper()} {path}: {what}" for what, has in sound.items() if not has]
    assert wanting == []


@pytest.mark.parametrize("route", TABLE)
def test_only_those_who_may(staged, route):
    """409 shows that a caller got past the guard too: the staged run has ended, and most things are in use."""
    who, method, path, options = request_for(staged, route)
    for name, person in staged.people.items():
        answer = person.send(method, path, **options)
        if name in who:
            assert answer.is_success or answer.status_code == 409, (name, answer.text)
        else:
            assert answer.status_code in ({401} if name == "anonymous" else {403, 404}), (name, answer.text)
        if name not in MEMBERS and who != ADMINS:
            assert MARKER.encode() not in answer.content, name
        if name == "stranger" and name not in who and who != ADMINS:
            assert answer.status_code == 404, "A stranger may not learn that it exists."
        if answer.is_success and method != "GET":
            staged.reset()
