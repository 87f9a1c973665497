"""A user's file with its sidecars and options, and the hashes that name what is made of it.

`path` is the main file, or a folder that is read like a zip. Its sidecars are the files beside it that belong to
it, found in any letter case.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

from deimos.limits import MAX_MEMBERS
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".pgw", ".pngw", ".jgw", ".jpgw", ".jpegw", ".bpw", ".bmpw", ".gfw", ".wld")
SIDECARS = {".dbf", ".shx", ".prj", ".cpg", *WORLD_FILES}
OWN_SIDECARS = {".tab": {".dat", ".map", ".id"}, ".mif": {".mid"}}  # they belong to files of one ending alone
UNREAD_SIDECARS = {
    ".ind",
    ".gfs",
    ".xsd",
    ".sbn",
    ".sbx",
    ".qix",
    ".qpj",
    ".qmd",
    ".qml",
    ".xml",
    ".ovr",
    ".aux",
    ".fix",
    ".idx",
}
AUXILIARY, MASK = APPENDED = ".aux.xml", ".msk"  # they follow a raster's whole name
GEODATABASE = ".gdb"
COMPRESSED = (".gz", ".bz2")
GRIDS = (".asc", ".txt", ".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", ".gif")
_LARGE = 1 << 24


@dataclass(frozen=True)
class Source:
    """A dataset as a user gives it: a file, and the options for reading it."""

    path: Path
    options: ReadOptions


def _sidecars(path: Path) -> list[Path]:
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    stem, endings = inner.stem.casefold(), SIDECARS | OWN_SIDECARS.get(inner.suffix.lower(), set())
    beside = path.parent.iterdir() if path.parent.is_dir() else ()
    return sorted(each for each in beside if each.suffix.lower() in endings and each.stem.casefold() == stem)


def appended_file(path: Path, ending: str) -> Path | None:
    """The raster's sidecar with `ending`, one of APPENDED, or None if it has none or the file is not a raster."""
    inner = path.with_suffix("") if path.suffix.lower() in COMPRESSED else path
    if inner.suffix.lower() not in GRIDS or not path.parent.is_dir():
        return None
    names = {f"{each.name}{ending}".casefold() for each in (path, inner)}
    return min(
        (each for each in path.parent.iterdir() if each.name.casefold() in names and each.is_file()), default=None
    )


def folder_files(folder: Path) -> list[Path]:
    """The files in `folder` and below it, without hidden ones and locks. Raises UserError if they are too many."""
    found = (each for each in folder.rglob("*") if each.is_file() and each.suffix != ".lock")
    shown = (each for each in found if not any(part.startswith(".") for part in each.relative_to(folder).parts))
    if len(files := sorted(itertools.islice(shown, MAX_MEMBERS + 1))) > MAX_MEMBERS:
        raise UserError(f"{folder.name} holds more than {MAX_MEMBERS:,} files. Name a smaller folder.")
    return files


def file_parts(path: Path) -> Iterator[Path]:
    """The file itself and then its sidecars, such as a Shapefile's .dbf or a grid's .prj."""
    yield path
    yield from (each for each in _sidecars(path) if each != path)
    yield from filter(None, (appended_file(path, ending) for ending in APPENDED))


def sidecar(path: Path, *endings: str) -> Path | None:
    """The first sidecar with one of `endings`, which are in lower case and start with a dot. None if there is none."""
    return next((each for each in _sidecars(path) if each.suffix.lower() in endings), None)


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


@functools.lru_cache(256)
def _remembered_digest(path: Path, *version: int) -> bytes:
    return _digest(path)


def _auxiliary_facts(path: Path) -> bytes:
    """Only what is read counts, since a GIS writes statistics there whenever it shows the raster."""
    from deimos.auxiliary import Auxiliary, read_auxiliary

    facts = read_auxiliary(path)
    return b"" if facts == Auxiliary() else json.dumps(astuple(facts)).encode()


def source_hash(path: Path, *, as_first_released: bool = False) -> str:
    """The SHA-256 of a file and its sidecars, or of a folder, in hex. Raises UserError if it does not exist.

    Of an .aux.xml, only the facts that are used enter the hash. `as_first_released` leaves out the kinds of sidecar
    that compilations of format 2 did not read.
    """
    if not path.exists():
        raise UserError(f'There is no file "{path}". Check the path.')
    digest, unread = hashlib.sha256(), {MASK}.union(*OWN_SIDECARS.values()) if as_first_released else set()
    for part in folder_files(path) if path.is_dir() else file_parts(path):
        if part != path and part.suffix.lower() in unread:
            continue
        if part != path and part.name.lower().endswith(AUXILIARY):
            digest.update(_auxiliary_facts(part))
            continue
        if path.is_dir():
            digest.update(os.fsencode(part.relative_to(path)))
        facts = part.stat()
        version = facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
        digest.update(part.suffix.lower().encode())
        digest.update(_remembered_digest(part, *version) if facts.st_size > _LARGE else _digest(part))
    return digest.hexdigest()


def key_of(*recipe: object) -> str:
    """The SHA-256 of the JSON values in `recipe`, in hex. The order of a dictionary's keys does not matter."""
    return hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()


@contextmanager
def publishing(target: Path) -> Iterator[Path]:
    """Give a folder to fill, which appears whole at `target` unless the `with` block raises.

    If another process has published the same target first, its folder is kept.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
        (folder := Path(scratch) / target.name).mkdir()
        yield folder
        try:
            folder.rename(target)
        except OSError:
            if not target.is_dir():  # else another process was quicker
                raise
