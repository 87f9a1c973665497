"""What holds for every request: the error shape, limits, headers, logs, metrics and the reference page."""

import asyncio
import json
import logging
import re
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from life_engine.base.errors import UserError
from services.admin.logs import JsonLines
from tests.accounts import Site


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), max_upload_mb=1) as site:
        yield site


def test_every_error_has_one_shape(site, admin):
    answers = [
        site.anonymous.send("GET", "/me"),
        admin.send("GET", "/nowhere"),
        admin.send("PATCH", "/projects"),
        admin.send("GET", "/projects?limit=0"),
        admin.send("POST", "/projects", content=b"{\xff"),
        site.anonymous.send("POST", "/session", content=bytes(17 << 20)),
    ]
    assert [each.status_code for each in answers] == [401, 404, 405, 422, 422, 413]
    assert all(list(each.json()) == ["message"] and each.headers["Cache-Control"] == "no-store" for each in answers)


def test_an_upload_is_refused_when_too_large_and_unread_when_anonymous(site, admin):
    path = f"/projects/{admin('POST /projects', name='Uploads')['id']}/datasets"
    large = {"files": ("large.csv", b"a\n" * (1 << 20))}
    assert "1 MB allowed" in admin.send("POST", path, files=large).json()["message"]
    assert site.anonymous.send("POST", path, files=large).status_code == 401  # reading it would give 413


def test_a_fault_is_logged_under_the_id_that_the_caller_gets(admin, monkeypatch, caplog):
    monkeypatch.setattr("services.projects.service.listing", lambda *_: 1 / 0)
    with caplog.at_level(logging.INFO, "mars.requests"):
        answer = admin.send("GET", "/projects")
    request_id = answer.headers["X-Request-Id"]
    assert (answer.status_code, answer.json()["message"][-17:-1]) == (500, request_id)
    fault, line = (json.loads(JsonLines("web").format(r)) for r in caplog.records if r.name == "mars.requests")
    assert (fault["request_id"], fault["level"]) == (request_id, "error")
    assert "ZeroDivisionError" in fault["trace"]
    assert (line["request_id"], line["user"], line["route"], line["status"]) == (
        request_id,
        "admin",
        "list_projects",
        500,
    )


def test_prometheus_reads_the_metrics(admin):
    for _ in range(3):
        admin("GET /users")
    prometheus = admin.with_token(admin("POST /me/tokens", name="Prometheus", read_only=True)["secret"])
    families = text_string_to_metric_families(prometheus("GET /admin/metrics").decode())
    found = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert found["mars_http_requests_total", "list_people", "200"] == 3
    assert found["mars_http_request_seconds_count", "list_people"] == 3
    assert (found["mars_users",], found["mars_runs", "queued"], found["mars_http_open_requests",]) == (1, 0, 1)


def test_the_reference_shows_every_route_and_loads_nothing(site):
    page = site.anonymous.http.get("/api/reference").text
    anchors = re.findall(r' id="([^"]+)"', page)
    assert len(anchors) == len(set(anchors))
    assert {each["operationId"] for path in site.app.openapi()["paths"].values() for each in path.values()} < set(
        anchors
    )
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(anchors)
    assert not re.search(r'<script|src=|url\(|@import|href="(?![#/]\w|/"|data:)', page)


def test_a_burst_of_requests_stays_within_postgresql_s_hundred_connections(tmp_path, postgres):
    async def burst(app, token):
        options = {"base_url": "http://mars", "headers": {"Authorization": f"Bearer {token}"}}
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), **options) as client:
            return await asyncio.gather(*(client.get("/api/v1/projects") for _ in range(300)))

    with Site(tmp_path, postgres.new_database()) as site, ThreadPoolExecutor() as apart:  # from Playwright's loop
        answers = apart.submit(asyncio.run, burst(site.app, site.first_admin().token)).result()
    assert {answer.status_code for answer in answers} == {200}


def test_an_sqlite_without_returning_is_refused_by_its_version(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(UserError, match=r"SQLite 3\.35"):
        Site(tmp_path)
