"""Reads the .aux.xml in which ArcGIS and QGIS keep what a raster's own format cannot hold.

GDAL is never shown the file, since it may name overviews and other files. Only numbers, a unit and a CRS are taken.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from deimos.limits import MAX_AUXILIARY_BYTES
from deimos.text_encoding import decode
from life_engine.base.errors import UserError


@dataclass(frozen=True)
class BandFacts:
    """What an .aux.xml says about one band. None means that it says nothing."""

    nodata: float | None = None
    scale: float | None = None
    offset: float | None = None
    unit: str | None = None


@dataclass(frozen=True)
class Auxiliary:
    """What is used of an .aux.xml. `bands` is keyed by band number, from 1."""

    crs: str | None = None
    transform: tuple[float, ...] | None = None  # in GDAL's order
    has_control_points: bool = False
    bands: dict[int, BandFacts] = field(default_factory=dict)
    problem: str | None = None  # why nothing was read


def _text(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def _band(element: Element) -> BandFacts:
    texts = (_text(element, name) for name in ("NoDataValue", "Scale", "Offset"))
    nodata, scale, offset = (float(text.replace(",", ".")) if text else None for text in texts)
    return BandFacts(nodata, scale, offset, _text(element, "UnitType"))


def _transform(text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    numbers = tuple(map(float, text.split(",")))
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)) or numbers[1] * numbers[5] == numbers[2] * numbers[4]:
        raise ValueError("its GeoTransform is not six numbers that give cells a size")
    return None if numbers == (0, 1, 0, 0, 0, 1) else numbers  # GDAL's way to say that there is none


def _parsed(path: Path) -> Auxiliary:
    if path.stat().st_size > MAX_AUXILIARY_BYTES:
        raise ValueError(f"it has more than {MAX_AUXILIARY_BYTES:,} bytes")
    text = decode(path.read_bytes(), path.name).strip()
    if "<!DOCTYPE" in text:
        raise ValueError("it has a DOCTYPE, which may refer to other files")
    if (root := ElementTree.fromstring(text)).tag != "PAMDataset":
        raise ValueError("it holds no PAMDataset")
    bands = {int(each.get("band", "1")): _band(each) for each in root.iterfind("PAMRasterBand")}
    return Auxiliary(
        _text(root, "SRS") or _text(root, ".//GeodataXform/SpatialReference/WKT"),
        _transform(_text(root, "GeoTransform")),
        any(root.find(each) is not None for each in ("GCPList/GCP", ".//GeodataXform//SourceGCPs/*")),
        {number: facts for number, facts in bands.items() if facts != BandFacts()},
    )


def read_auxiliary(path: Path) -> Auxiliary:
    """Read the .aux.xml at `path`. If it is invalid, the result has only a `problem`.

    The result equals `Auxiliary()` if the file holds nothing that is used, such as only statistics.
    """
    try:
        return _parsed(path)
    except (ElementTree.ParseError, ValueError, UserError) as error:
        return Auxiliary(problem=str(error)[:150].rstrip("."))
