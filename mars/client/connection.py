"""Calls any route: signs in, pages through lists, downloads files, and raises the server's own message.

`path` is what follows /api/v1 in a route, such as "/projects". `query` holds query parameters: those that are None are
left out, and dates are sent in ISO format. Every call raises `ApiError` if the server refuses it, and `Unreachable` if
the connection fails.
"""

from __future__ import annotations

import contextlib
import secrets
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import httpx

from life_engine.base.errors import UserError
from mars.client.login import default_login

if TYPE_CHECKING:
    import pandas as pd

Resource = dict[str, Any]
Ref = Resource | str  # a resource, or its id


class ApiError(UserError):
    """The server refused a request. `message` gives the cause and the remedy, and `status` is the HTTP status code."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Unreachable(UserError):
    """The server did not answer, or the connection broke. A change may or may not have been made."""


def id_of(resource: Ref) -> str:
    """Return the id of `resource`, which is a dictionary from the API or already an id.

    Raise `UserError` if it is malformed.
    """
    found = resource if isinstance(resource, str) else str(resource["id"])
    if not (found.isascii() and found.isalnum()):
        raise UserError(f"{found!r} is not an id. An id is 16 digits and letters.")
    return found


def _query(values: dict[str, Any]) -> dict[str, Any]:
    return {k: v.isoformat() if isinstance(v, date) else v for k, v in values.items() if v is not None}


def _api_error(response: httpx.Response) -> ApiError:
    try:
        message = str(response.json()["message"])
    except (ValueError, KeyError, TypeError):
        moved = f" Use {response.headers['location']}." if response.has_redirect_location else " Is it a MARS server?"
        message = f"{response.url.host} answered {response.status_code} {response.reason_phrase}.{moved}"
    return ApiError(message, response.status_code)


class Connection:
    """An HTTP connection to a MARS server. Used in a `with` block, it is closed at the end.

    Attributes:
        url: The server's address, without a path.
        token: The token that is sent with each request, or None.
        http: The underlying `httpx.Client`.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        """Prepare to call a server. No request is made yet.

        Args:
            url: The server's address, such as "https://mars.example.org". None takes MARS_URL and MARS_TOKEN from the
                environment, or else what `mars login` saved.
            token: An API token. With a `url` and no token, the client is not signed in.

        Raises:
            UserError: If no server is known, or the address or the token is malformed.
        """
        if url is None:
            login = default_login()
            url, token = login.url, token or login.token
        address, self.token = _address(url), token and token.strip()
        self.url = f"{address.scheme}://{address.netloc.decode()}"
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise UserError("This is not a MARS token. Copy it again.")
        self.http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {self.token}"} if self.token else {},
            timeout=httpx.Timeout(3600, connect=20),
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy lies between
        )

    @classmethod
    def sign_in(cls, url: str, name: str, password: str) -> Self:
        """Sign in to the server at `url` with a user's `name` and `password`, and return a client for that session."""
        with cls(url) as anonymous:
            return cls(url, anonymous.post("/session", name=name, password=password)["token"])

    @classmethod
    def from_link(cls, link: str) -> Self:
        """Sign in with the `link` that `mars serve` prints, and return a client for that session."""
        with cls(link) as anonymous:
            return cls(link, anonymous.post("/session", link=link.partition("#sign-in=")[2])["token"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()

    @contextlib.contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        """Send a request, and yield its response before the body is read.

        Args:
            method: The HTTP method, such as "GET".
            path: What follows /api/v1.
            **options: Arguments for httpx, such as `params`, `json` and `headers`.

        Example:
            with client.stream("GET", f"/runs/{run['id']}/log") as response:
                for line in response.iter_lines():
                    print(line)
        """
        if not path.startswith("/") or not path.isprintable():
            raise UserError(f"{path!r} is not a route. Give what follows /api/v1, such as /projects.")
        try:
            with self.http.stream(method, path, **options) as response:
                if not response.is_success:
                    response.read()
                    raise _api_error(response)
                yield response
        except httpx.TransportError as error:
            raise Unreachable(f"The connection to {self.url} failed: {error}. Is the server running?") from error

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Send a request, and return the response with its whole body. `method` and `options` are as in `stream`."""
        with self.stream(method, path, **options) as response:
            response.read()
        return response

    def get(self, path: str, /, **query: Any) -> Any:
        """Send a GET request, and return the decoded JSON answer.

        Example:
            client.get("/me")["name"]
        """
        return self._json("GET", path, params=_query(query) or None)

    def post(self, path: str, /, **body: Any) -> Any:
        """POST the keywords in `body` as a JSON object. Return the decoded answer, or None if it is empty.

        Example:
            project = client.post("/projects", name="Kruger")
        """
        return self._json("POST", path, json=body)

    def put(self, path: str, /, **body: Any) -> Any:
        """PUT the keywords in `body` as a JSON object. Return the decoded answer, or None if it is empty."""
        return self._json("PUT", path, json=body)

    def delete(self, path: str) -> None:
        """Delete the resource at `path`, as in `client.delete(f"/runs/{run['id']}")`."""
        self.request("DELETE", path)

    def _json(self, method: str, path: str, **options: Any) -> Any:
        response = self.request(method, path, **options)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise UserError(f"{path} did not answer with JSON. For a file, use `download` or `request`.") from None

    def items(self, path: str, /, **query: Any) -> list[Resource]:
        """Fetch all pages of the list at `path`, and return its items as dictionaries."""
        found: list[Resource] = []
        while True:
            page = self.get(path, **query, offset=len(found), limit=1000)
            found += page["items"]
            if not page["items"] or len(found) >= page["total"]:
                return found

    def frame(self, path: str, /, **query: Any) -> pd.DataFrame:
        """Fetch all pages of the list at `path` as a data frame. Columns that end in `_at` are parsed as times."""
        import pandas as pd

        table = pd.DataFrame(self.items(path, **query))
        return table.assign(**{c: pd.to_datetime(table[c], format="ISO8601") for c in table if c.endswith("_at")})

    def download(self, path: str, to: Path | str, /, *, method: str = "GET", **query: Any) -> Path:
        """Save the answer of a route as a file, which appears only once it is complete.

        Args:
            path: What follows /api/v1.
            to: The file to write, in a folder that exists. A file of that name is replaced.
            method: The HTTP method.
            **query: Query parameters.

        Returns:
            The path of the file.
        """
        to = Path(to)
        if to.is_dir() or not to.parent.is_dir():
            raise UserError(f'"{to}" cannot be written. Name a file in a folder that exists.')
        partial = to.with_name(f".{secrets.token_hex(4)}.partial")
        try:
            with self.stream(method, path, params=_query(query) or None) as response, partial.open("wb") as file:
                file.writelines(response.iter_bytes())
            return partial.replace(to)
        finally:
            partial.unlink(missing_ok=True)


def _address(url: str) -> httpx.URL:
    with contextlib.suppress(httpx.InvalidURL):
        if (address := httpx.URL(url)).scheme in ("http", "https") and address.host:
            return address
    raise UserError(f"{url.partition('#')[0]!r} is not the address of a server. It begins with https:// or http://.")
