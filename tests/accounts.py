"""Users for tests, made through invitations, and the web application without a broker or workers."""

import contextlib
import secrets

from starlette.testclient import TestClient

from services.accounts.sessions import first_user_link
from services.database import migrate
from services.platform import Platform
from services.settings import Settings
from websuite.app import describe_app

PASSWORD = "correct horse battery"


def secret_of(link):
    return link["link"].partition("=")[2]


class Person:
    """Calls the API and checks the status, which is any success unless one is given."""

    def __init__(self, http, signed_in=None):
        self.http, self.token = http, signed_in and signed_in["token"]
        self.id, self.name = (signed_in["user"]["id"], signed_in["user"]["name"]) if signed_in else (None, None)

    def send(self, method, path, **options):
        self.http.cookies.clear()
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return self.http.request(method, f"/api/v1{path}", headers=headers | options.pop("headers", {}), **options)

    def __call__(self, request, status=None, /, **body):
        response = self.send(*request.split(" ", 1), json=body or None)
        assert response.status_code == status if status else response.is_success, (request, response.text)
        is_json = response.content and response.headers.get("content-type") == "application/json"
        return response.json() if is_json else response.content

    def with_token(self, token):
        person = Person(self.http)
        person.token = token
        return person

    def invite(self, name=None, roles=("modeler",), **invitation):
        secret = secret_of(self("POST /invitations", roles=list(roles), **invitation))
        name = name or f"user {secrets.token_hex(4)}"
        return Person(
            self.http, Person(self.http)("POST /invitations/accept", secret=secret, name=name, password=PASSWORD)
        )


class Site:
    def __init__(self, data_dir, database_url="", **settings):
        self.platform = Platform(Settings(data_dir=data_dir, database_url=database_url, **settings))
        migrate(self.platform.database)
        self.app = describe_app()
        self.app.state.platform = self.platform
        self._open = contextlib.ExitStack()

    def __enter__(self):
        self._open.callback(self.platform.database.dispose)
        self.anonymous = self.visitor_from("192.0.2.1")
        return self

    def __exit__(self, *_):
        self._open.close()

    def visitor_from(self, address):
        """The address is only a label on requests that never leave this process."""
        return Person(self._open.enter_context(TestClient(self.app, client=(address, 1))))

    def first_admin(self):
        with self.platform.session() as session:
            link = first_user_link(session)
        return Person(self.anonymous.http, self.anonymous("POST /session", link=link))
