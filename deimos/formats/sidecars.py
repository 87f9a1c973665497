"""Reads the small files that place a grid or a Shapefile on the Earth: .prj, world files and .aux.xml."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from deimos.findings import Finding, warning
from deimos.formats.auxiliary import Auxiliary, read_auxiliary
from deimos.formats.text import decode
from deimos.limits import MAX_SIDECAR_BYTES
from deimos.projection import crs_name, parse_crs
from deimos.sources import WORLD_FILES, auxiliary_file, sidecar
from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS


def sidecar_text(path: Path) -> str:
    with path.open("rb") as file:
        return decode(file.read(MAX_SIDECAR_BYTES), path.name).strip()


def stated_crs(text: str | None, place: str, findings: list[Finding]) -> CRS | None:
    """A CRS that cannot be used counts as none, so that an option can replace it."""
    try:
        return parse_crs(text) if text else None
    except UserError as error:
        findings.append(warning("stated_crs", f"The CRS in {place} is not used: {error.message}"))
        return None


def sidecar_crs(path: Path, findings: list[Finding]) -> CRS | None:
    found = sidecar(path, ".prj")
    return stated_crs(sidecar_text(found), found.name, findings) if found else None


def auxiliary_of(path: Path, findings: list[Finding]) -> Auxiliary:
    if (found := auxiliary_file(path)) is None:
        return Auxiliary()
    if (facts := read_auxiliary(found)).problem:
        findings.append(warning("sidecar", f"{found.name} is not used: {facts.problem}. Check the CRS and nodata."))
    if facts.has_control_points and facts.transform is None:
        message = f"{found.name} places the raster by control points, which are not used. Export it rectified."
        findings.append(warning("sidecar", message))
    return facts


def auxiliary_crs(path: Path, facts: Auxiliary, own: CRS | None, findings: list[Finding]) -> CRS | None:
    """It replaces the raster's own, as in a desktop GIS, which writes a correction there."""
    crs = stated_crs(facts.crs, f"{path.name}.aux.xml", findings)
    if crs and own and crs_name(crs) != crs_name(own) and not crs.equals(own, ignore_axis_order=True):
        message = f"{path.name} is in {own.name}, but its .aux.xml says {crs.name}, which is used. If wrongly, set crs."
        findings.append(warning("stated_crs", message))
    return crs or own


def world_transform(path: Path) -> Affine | None:
    from affine import Affine

    if (found := sidecar(path, *WORLD_FILES)) is None:
        return None
    try:
        a, d, b, e, x, y = numbers = [float(word) for word in sidecar_text(found).replace(",", ".").split()]
    except ValueError:
        raise UserError(f"{found.name} is no world file. It must hold six numbers, one a line.") from None
    if not all(map(math.isfinite, numbers)) or a * e == b * d:
        raise UserError(f"{found.name} gives its cells no size. Export it again.")
    return Affine(a, b, x, d, e, y) @ Affine.translation(-0.5, -0.5)  # it names the first cell's centre
