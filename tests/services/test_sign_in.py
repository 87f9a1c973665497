import httpx
import pytest

from life_engine.base.errors import UserError
from mars.client import Client


def test_nothing_is_open_to_a_caller_who_is_not_signed_in(server, project):
    assert httpx.get(f"{server.url}/api/v1/projects/{project}").status_code == 401
    with pytest.raises(UserError, match="expired"):
        Client.from_link(server.link + "x")


def test_there_is_no_password_until_one_is_set(server, client):
    with pytest.raises(UserError, match="wrong"):
        Client(server.url).post("/session", name="admin", password="")
    client.request("PUT", "/me/password", json={"password": "a long enough one"})
    signed_in = Client(
        server.url, Client(server.url).post("/session", name="admin", password="a long enough one")["token"]
    )
    assert signed_in.get("/me")["name"] == "admin"
    signed_in.request("DELETE", "/session")
    with pytest.raises(UserError, match="Sign in"):
        signed_in.get("/me")


def test_a_cookie_alone_changes_nothing(server):
    with httpx.Client(base_url=f"{server.url}/api/v1") as browser:
        browser.post("/session", json={"link": server.link.partition("=")[2]})
        assert browser.get("/me").status_code == 200
        assert browser.post("/projects", json={"name": "x"}).status_code == 403
        assert browser.post("/projects", json={"name": "x"}, headers={"X-Requested-With": "a"}).status_code == 201
