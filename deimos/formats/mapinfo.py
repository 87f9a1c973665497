"""Reads MapInfo's .tab and .mif with their other parts.

A .tab can be a view, a mosaic or a link to a database or spreadsheet, all of which name other files. So GDAL is given
one that is written here, with only the fields of the original.
"""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from deimos.content import Collection
from deimos.formats.vectors import SNIFFED_BYTES, gdal_layers
from deimos.limits import MAX_SIDECAR_BYTES
from deimos.options import ReadOptions
from deimos.sources import sidecar
from life_engine.base.errors import UserError

_DEFINITION = re.compile(
    rb'(?im)^\s*Type\s+(NATIVE|DBF)(?:\s+Charset\s+"(\w+)")?\s*^\s*Fields\s+(\d{1,4})\s*?\n((?:.*;[ \t\r]*\n?)*)'
)
_FIELD = re.compile(rb'\s*([^\s"<>:=/{}]+\s+[A-Za-z]+(?:\s*\([\d, ]+\))?)')
_OTHER_FILES = re.compile(rb'(?im)^\s*(open\s+table|create\s+view|"\\IsSeamless"\s*=\s*"TRUE")')
_PADDING = b" " * 200 + b"\n"


def _link_parts(path: Path, scratch: Path, *endings: str) -> None:
    for ending in endings:
        if (part := sidecar(path, ending)) is None:
            raise UserError(f"{path.name} needs its {', '.join(endings)} beside it. Bring all parts, or a zip of them.")
        (scratch / f"layer{ending}").symlink_to(part.resolve())


def _plain_table(path: Path, text: bytes, scratch: Path) -> Path:
    if _OTHER_FILES.search(text) or (found := _DEFINITION.search(text)) is None:
        problem = "is a view, a mosaic, an image or a link, which name other files"
        raise UserError(f"{path.name} {problem}. Save a copy of it as a native table.")
    kind, charset, count, lines = found.groups()
    fields = [field[1] for line in lines.splitlines()[: int(count)] if (field := _FIELD.match(line))]
    if len(fields) != int(count):
        raise UserError(f"{path.name} does not list its {int(count)} fields. Export it again.")
    _link_parts(
        path,
        scratch,
        ".dbf" if kind.upper() == b"DBF" else ".dat",
        *[".map", ".id"] * bool(sidecar(path, ".map", ".id")),
    )
    charset = charset or b"Neutral"
    start = b"!table\n!version 1520\n!charset %b\n" % charset
    definition = b'Definition Table\n  Type %b Charset "%b"\n  Fields %b\n' % (kind, charset, count)
    (copy := scratch / "layer.tab").write_bytes(start + definition + b"".join(b"    %b ;\n" % each for each in fields))
    return copy


def _plain_interchange(path: Path, text: bytes, scratch: Path) -> Path:
    if (version := re.match(rb"(?i)(?:\xef\xbb\xbf)?\s*version\s+(\d{1,5})\s*", text)) is None:
        raise UserError(f"{path.name} is not a MapInfo file, though its name says so. Export it again.")
    if not re.search(rb"(?im)^\s*columns\s+0\s*$", text):
        _link_parts(path, scratch, ".mid")
    with path.open("rb") as source, (copy := scratch / "layer.mif").open("wb") as target:
        target.write(b"Version %b\n" % version[1] + _PADDING * (SNIFFED_BYTES // 200))
        source.seek(version.end())
        shutil.copyfileobj(source, target)
    return copy


def read_mapinfo(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the layer at `path`, through a copy and links in `scratch`, to be read with `options`.

    Raises UserError if a part is missing, or if the file is not a layer of its own.
    """
    with path.open("rb") as file:
        text = file.read(MAX_SIDECAR_BYTES)
    copy = (_plain_interchange if path.suffix.lower() == ".mif" else _plain_table)(path, text, scratch)
    encoding = {"ENCODING": options.encoding} if options.encoding else {}
    return gdal_layers(path.name, copy, "MapInfo File", options, [], **encoding)
