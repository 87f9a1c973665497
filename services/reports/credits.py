"""credits.toml, which gives the sources and licences of a SimConfig's datasets where no server keeps them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from deimos.records import Record
from life_engine.base.errors import UserError
from shuttle.simconfig import parse_toml

CREDITS = "credits.toml"


class Credit(Record):
    """Where a dataset comes from, and under which terms."""

    source: str = ""
    licence: str = ""


class Credits(Record):
    """The credit of each dataset, by its name in the SimConfig."""

    datasets: dict[str, Credit] = {}


def credits_text(credits: Mapping[str, Credit]) -> str:
    """The file's text for `credits`, which are by the datasets' names. Empty if none of them says anything."""
    given = {name: each.given() for name, each in credits.items() if each.given()}
    return tomli_w.dumps({"datasets": given}) if given else ""


def read_credits(path: Path) -> dict[str, Credit]:
    """The credits in the file `path`, by the datasets' names. Raises `UserError` if it is missing or invalid."""
    if not path.is_file():
        raise UserError(f'There is no file "{path}". Check the path.')
    return parse_toml(Credits, path.read_bytes(), path.name).datasets
