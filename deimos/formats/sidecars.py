"""Reads the small files that place a grid or a Shapefile on the Earth: .prj, world files and .aux.xml.

`path` is the main file unless a function says otherwise, and warnings are added to `findings`.
"""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

from deimos.auxiliary import Auxiliary, read_auxiliary
from deimos.findings import Finding, warning
from deimos.limits import MAX_SIDECAR_BYTES
from deimos.projection import crs_name, parse_crs
from deimos.sources import AUXILIARY, WORLD_FILES, appended_file, sidecar
from deimos.text_encoding import decode
from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from affine import Affine
    from pyproj import CRS


def sidecar_text(path: Path) -> str:
    """The decoded and trimmed text of the sidecar at `path`. At most MAX_SIDECAR_BYTES are read."""
    with path.open("rb") as file:
        return decode(file.read(MAX_SIDECAR_BYTES), path.name).strip()


def stated_crs(text: str | None, place: str, findings: list[Finding]) -> CRS | None:
    """The CRS that a file states as `text`, or None if it states none.

    One that cannot be used counts as none, so that an option can replace it. A warning then names the file `place`.
    """
    try:
        return parse_crs(text) if text else None
    except UserError as error:
        findings.append(warning("stated_crs", f"The CRS in {place} is not used: {error.message}"))
        return None


def sidecar_crs(path: Path, findings: list[Finding]) -> CRS | None:
    """The CRS in the file's .prj, or None if there is no usable one."""
    found = sidecar(path, ".prj")
    return stated_crs(sidecar_text(found), found.name, findings) if found else None


def auxiliary_of(path: Path, findings: list[Finding]) -> Auxiliary:
    """What the file's .aux.xml says. The result is empty if there is none."""
    if (found := appended_file(path, AUXILIARY)) is None:
        return Auxiliary()
    if (facts := read_auxiliary(found)).problem:
        findings.append(warning("sidecar", f"{found.name} is not used: {facts.problem}. Check the CRS and nodata."))
    if facts.has_control_points and facts.transform is None:
        message = f"{found.name} places the raster by control points, which are not used. Export it rectified."
        findings.append(warning("sidecar", message))
    return facts


def auxiliary_crs(path: Path, facts: Auxiliary, own: CRS | None, findings: list[Finding]) -> CRS | None:
    """The CRS in the `facts` of an .aux.xml, or else the raster's `own`. A warning is added if they differ.

    The .aux.xml wins as it does in a desktop GIS, which writes corrections there.
    """
    crs = stated_crs(facts.crs, f"{path.name}.aux.xml", findings)
    if crs and own and crs_name(crs) != crs_name(own) and not crs.equals(own, ignore_axis_order=True):
        message = f"{path.name} is in {own.name}, but its .aux.xml says {crs.name}, which is used. If wrongly, set crs."
        findings.append(warning("stated_crs", message))
    return crs or own


def world_transform(path: Path) -> Affine | None:
    """The transform from pixels to coordinates in the world file, or None without one. A bad one raises UserError."""
    from affine import Affine

    if (found := sidecar(path, *WORLD_FILES)) is None:
        return None
    try:
        a, d, b, e, x, y = numbers = [float(word) for word in sidecar_text(found).replace(",", ".").split()]
    except ValueError:
        raise UserError(f"{found.name} is not a world file. It must hold six numbers, one a line.") from None
    if not all(map(math.isfinite, numbers)) or a * e == b * d:
        raise UserError(f"{found.name} gives its cells no size. Export it again.")
    return Affine(a, b, x, d, e, y) @ Affine.translation(-0.5, -0.5)  # it names the first cell's centre
