"""Calls any route: signs in, pages through lists, downloads files, and raises the server's own message."""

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
    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Unreachable(UserError):
    """The server did not answer, or broke off. A change may or may not have been made."""


def id_of(resource: Ref) -> str:
    found = resource if isinstance(resource, str) else str(resource["id"])
    if not (found.isascii() and found.isalnum()):
        raise UserError(f"{found!r} is no id. An id is 16 digits and letters.")
    return found


def _query(values: dict[str, Any]) -> dict[str, Any]:
    return {k: v.isoformat() if isinstance(v, date) else v for k, v in values.items() if v is not None}


def _refusal(response: httpx.Response) -> ApiError:
    try:
        message = str(response.json()["message"])
    except (ValueError, KeyError, TypeError):
        moved = f" Use {response.headers['location']}." if response.has_redirect_location else " Is it a MARS server?"
        message = f"{response.url.host} answered {response.status_code} {response.reason_phrase}.{moved}"
    return ApiError(message, response.status_code)


class Connection:
    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        """With no `url`: MARS_URL and MARS_TOKEN, or else what `mars login` saved."""
        if url is None:
            login = default_login()
            url, token = login.url, token or login.token
        address, self.token = _address(url), token and token.strip()
        self.url = f"{address.scheme}://{address.netloc.decode()}"
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise UserError("This is no token of MARS. Copy it again.")
        self.http = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {self.token}"} if self.token else {},
            timeout=httpx.Timeout(3600, connect=20),
            trust_env=address.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy lies between
        )

    @classmethod
    def sign_in(cls, url: str, name: str, password: str) -> Self:
        with cls(url) as anonymous:
            return cls(url, anonymous.post("/session", name=name, password=password)["token"])

    @classmethod
    def from_link(cls, link: str) -> Self:
        """Sign in with the link that `mars serve` prints."""
        with cls(link) as anonymous:
            return cls(link, anonymous.post("/session", link=link.partition("#sign-in=")[2])["token"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()

    @contextlib.contextmanager
    def stream(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        """`path` is what follows /api/v1. The options are those of httpx."""
        if not path.startswith("/") or not path.isprintable():
            raise UserError(f"{path!r} is no route. Give what follows /api/v1, such as /projects.")
        try:
            with self.http.stream(method, path, **options) as response:
                if not response.is_success:
                    response.read()
                    raise _refusal(response)
                yield response
        except httpx.TransportError as error:
            raise Unreachable(f"The connection to {self.url} failed: {error}. Is the server running?") from error

    def request(self, method: str, path: str, **options: Any) -> httpx.Response:
        with self.stream(method, path, **options) as response:
            response.read()
        return response

    def get(self, path: str, /, **query: Any) -> Any:
        return self._json("GET", path, params=_query(query) or None)

    def post(self, path: str, /, **body: Any) -> Any:
        return self._json("POST", path, json=body)

    def put(self, path: str, /, **body: Any) -> Any:
        return self._json("PUT", path, json=body)

    def delete(self, path: str) -> None:
        self.request("DELETE", path)

    def _json(self, method: str, path: str, **options: Any) -> Any:
        response = self.request(method, path, **options)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise UserError(f"{path} did not answer with JSON. For a file, use `download` or `request`.") from None

    def items(self, path: str, /, **query: Any) -> list[Resource]:
        """All pages of a list."""
        found: list[Resource] = []
        while True:
            page = self.get(path, **query, offset=len(found), limit=1000)
            found += page["items"]
            if not page["items"] or len(found) >= page["total"]:
                return found

    def frame(self, path: str, /, **query: Any) -> pd.DataFrame:
        """All pages of a list, with a column for each field."""
        import pandas as pd

        table = pd.DataFrame(self.items(path, **query))
        return table.assign(**{c: pd.to_datetime(table[c], format="ISO8601") for c in table if c.endswith("_at")})

    def download(self, path: str, to: Path | str, /, *, method: str = "GET", **query: Any) -> Path:
        """The file appears only once it is whole."""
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
    raise UserError(f"{url.partition('#')[0]!r} is no address of a server. It begins with https:// or http://.")
