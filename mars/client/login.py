"""The server and token that `mars login` keeps, in a file that only its user can read."""

from __future__ import annotations

import json
import os
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

from platformdirs import user_config_path

from life_engine.base.errors import UserError


@dataclass(frozen=True)
class Login:
    """A server's address, and the token with which to call it."""

    url: str
    token: str | None


def login_file() -> Path:
    """Return the path of the saved login, in the user's configuration folder."""
    return user_config_path("mars") / "login.json"


def saved_login() -> Login:
    """Read what `mars login` saved. Raise `UserError` if the file is missing or damaged."""
    try:
        return Login(**json.loads(login_file().read_text("utf-8")))
    except FileNotFoundError:
        raise UserError("No server is known. Run `mars login URL`, or set MARS_URL and MARS_TOKEN.") from None
    except (ValueError, TypeError):
        raise UserError(f"{login_file()} is damaged. Run `mars login URL` again.") from None


def default_login() -> Login:
    """Return MARS_URL and MARS_TOKEN if MARS_URL is set, and otherwise the saved login.

    The two sources are never mixed, so the saved token is not sent to another server.
    """
    return Login(url, os.environ.get("MARS_TOKEN")) if (url := os.environ.get("MARS_URL")) else saved_login()


def save_login(login: Login) -> None:
    """Replace the saved login with `login`, atomically."""
    login_file().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=login_file().parent, delete=False) as file:  # its mode is 600
        json.dump(asdict(login), file)
    Path(file.name).replace(login_file())
