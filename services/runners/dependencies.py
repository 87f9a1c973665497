"""The libraries that a model package declares in its requirements.txt."""

from __future__ import annotations

from importlib import metadata
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement

from deimos.text_encoding import decode
from life_engine.base.errors import UserError

FILE = "requirements.txt"


def declared(model: Path) -> list[Requirement]:
    """The requirements of the package `model`, sorted. A single file, or a package without the file, has none.

    Raises `UserError` for a line that is not a name with an optional version. An address or one of pip's options could
    make a build fetch or run anything.
    """
    if not (model / FILE).is_file():
        return []
    found = []
    for number, line in enumerate(decode((model / FILE).read_bytes(), FILE).splitlines(), 1):
        if not (text := line.partition("#")[0].strip()):
            continue
        try:
            requirement = Requirement(text)
        except InvalidRequirement:
            requirement = None
        if requirement is None or requirement.url or requirement.name.lower().endswith((".whl", ".zip", ".gz")):
            raise UserError(
                f"{FILE}, line {number}: {text[:80]!r} is not a library's name with an optional version, "
                'as in "networkx>=3". Addresses, paths and options are not allowed.'
            )
        found.append(requirement)
    return sorted(found, key=str)


def check_installed(model: Path) -> None:
    """Raise `UserError` unless this Python has each library that the package `model` declares, in a fitting version."""
    for requirement in declared(model):
        if requirement.marker and not requirement.marker.evaluate():
            continue
        try:
            version = metadata.version(requirement.name)
        except metadata.PackageNotFoundError:
            version = None
        if version is None or not requirement.specifier.contains(version, prereleases=True):
            raise UserError(
                f'{FILE} asks for "{requirement}", but this server has {version or "none"}. '
                "Ask its admin to install it, or to use the Docker runner, which installs a model's libraries."
            )
