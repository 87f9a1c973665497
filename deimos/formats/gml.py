"""Reads GML. GDAL is given a copy that has only elements, attributes and text, and names no schema, link or file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TextIO
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from deimos.content import Collection
from deimos.findings import Finding
from deimos.formats.vectors import SNIFFED_BYTES, gdal_layers
from deimos.formats.xml_rows import xml_as_utf8
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_GML = "http://www.opengis.net/gml"
_CRS_NAME = re.compile(r"(?i)EPSG:\d+|urn:[\w:.,-]+|https?://www\.opengis\.net/(def/crs/[\w/.]+|gml/srs/epsg\.xml#\d+)")
_DEEPEST = 200


class _Copy:
    """Writes what a parser reads in the file `name` to `target`."""

    def __init__(self, name: str, target: TextIO) -> None:
        self._name, self._write, self._depth = name, target.write, 0
        self.has_gml = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.has_gml |= any(value.startswith(_GML) for key, value in attributes.items() if key.startswith("xmlns"))
        if not _CRS_NAME.fullmatch(crs := attributes.get("srsName", "EPSG:0").strip()):
            raise UserError(
                f'{self._name} gives its CRS as "{crs[:60]}", which is not a code. Export it with an EPSG code.'
            )
        if (depth := self._depth + 1) > _DEEPEST:
            raise UserError(f"{self._name} is nested more than {_DEEPEST} deep. Export it as simple features.")
        kept = {key: value for key, value in attributes.items() if not re.search(r"(?i)(href|schemaLocation)$", key)}
        if depth == 1:  # GDAL picks its driver by the start of a file, which is therefore ours
            self._write(
                f'<?xml version="1.0" encoding="UTF-8"?><FeatureCollection xmlns:gml="{_GML}"{" " * SNIFFED_BYTES}'
            )
            kept.pop("xmlns:gml", None)
        self._write(
            f"<{tag}" * (depth > 1) + "".join(f" {key}={quoteattr(value)}" for key, value in kept.items()) + ">"
        )
        self._depth = depth

    def end(self, tag: str) -> None:
        self._depth -= 1
        self._write(f"</{tag if self._depth else 'FeatureCollection'}>")

    def text(self, text: str) -> None:
        self._write(escape(text))

    def doctype(self, *_: object) -> None:
        raise UserError(f"{self._name} has a DOCTYPE, which may refer to other files. Remove it.")


def read_gml(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the kinds of feature at `path`, through a copy in `scratch`. Each is read with `options` when it is opened.

    Raises UserError if the file is not GML, or has a DOCTYPE or a CRS that could name another file.
    """
    findings: list[Finding] = []
    utf8, parser = xml_as_utf8(path, options, scratch, findings), expat.ParserCreate("utf-8")
    with utf8.open("rb") as source, (copied := scratch / "features.gml").open("w", encoding="utf-8") as target:
        copy, parser.buffer_text = _Copy(path.name, target), True
        parser.StartElementHandler, parser.EndElementHandler = copy.start, copy.end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = copy.text, copy.doctype
        try:
            parser.ParseFile(source)
        except expat.ExpatError as error:
            raise UserError(f"{path.name} is not GML: {error}. Export it again.") from None
    if not copy.has_gml:
        raise UserError(f"{path.name} is XML, but not GML. Export it again.")
    return gdal_layers(path.name, copied, "GML", options, findings, DOWNLOAD_SCHEMA="NO")
