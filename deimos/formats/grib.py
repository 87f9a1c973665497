"""Reads GRIB 1 and 2 through GDAL. The messages of one quantity on one level are a stack."""

from __future__ import annotations

import functools
import re
import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.windows import Window

from deimos.content import Cells, Collection, Raster, Timeline
from deimos.findings import Finding, remedy, warning
from deimos.formats.grib_grids import files_by_grid
from deimos.formats.images import check_size, gdal_raster
from deimos.formats.netcdf.calendars import accumulation_warning
from deimos.formats.sidecars import stated_crs
from deimos.options import ReadOptions, SeriesKind
from life_engine.base.errors import UserError

# GDAL would turn kelvins into degrees Celsius for some quantities and not for others. It would also move a global grid
# to begin at 180°, which puts it half a cell off if its first centre is not on 0°.
_SETTINGS: dict[str, Any] = {"GRIB_NORMALIZE_UNITS": "NO", "GRIB_ADJUST_LONGITUDE_RANGE": "NO", "GRIB_CACHEMAX": 64}
_MANY_MESSAGES = 100  # opening a file reads the head of each, so a file with more stays open
# For GRIB 2's templates of periods: the position of the kind of statistic among their values.
_STATISTIC_AT = {8: 23, 11: 26, 12: 25}
_ACCUMULATED = re.compile(r"(?i)total precip|accum|snowfall|runoff|evaporation|radiation.*\[(J|W).*\]")


@dataclass(frozen=True)
class _Message:
    band: int
    issued: int  # as the other times, in seconds since 1970
    start: int | None  # of its period, if it has one
    time: int
    statistic: str = ""  # the code of what was computed over the period. That of a sum is 1


def _seconds(facts: dict[str, str], name: str) -> int:
    return int(facts.get(name, "0").split()[0])


def _message(band: int, facts: dict[str, str]) -> _Message:
    issued, time = _seconds(facts, "GRIB_REF_TIME"), _seconds(facts, "GRIB_VALID_TIME")
    template = int(facts.get("GRIB_PDS_PDTN", -1))
    values, start = (
        facts.get("GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES", "").split(),
        issued + _seconds(facts, "GRIB_FORECAST_SECONDS"),
    )
    if template not in _STATISTIC_AT or len(values) <= _STATISTIC_AT[template] or start >= time:
        return _Message(band, issued, None, time)
    return _Message(band, issued, start, time, values[_STATISTIC_AT[template]])


def _name(facts: dict[str, str], message: _Message) -> str:
    """A quantity that GDAL does not know is named by its numbers, so that two such are not taken for one."""
    element = facts.get("GRIB_ELEMENT", "unknown")
    if element == "unknown":
        element = ".".join(re.findall(r"\d+", facts.get("GRIB_COMMENT", ""))) or element
    elif message.start is not None:  # GDAL adds the period's length, as in APCP06
        element = re.sub(r"(?<=[A-Za-z])\d\d+m?$", "", element)
    return element + {"2": " max", "3": " min"}.get(message.statistic, "")


def _timeline(messages: Sequence[_Message]) -> Timeline:
    times = np.array([each.time for each in messages], "datetime64[s]").astype("datetime64[ms]")
    if any(each.start is None for each in messages):
        return Timeline(times, zone="UTC")
    starts = np.array([each.start for each in messages], "datetime64[s]")
    total: SeriesKind = "running_total" if len(set(starts)) < len(starts) else "total"
    series = total if messages[0].statistic == "1" else "mean"
    return Timeline(times, zone="UTC", bounds=np.column_stack([starts.astype(times.dtype), times]), series=series)


def _members(messages: Sequence[_Message]) -> list[list[_Message]]:
    """Each ensemble member's messages, by time. Where forecasts overlap, the one that was issued last counts."""
    seen: Counter[tuple[int, int | None, int]] = Counter()
    members: defaultdict[int, dict[int, _Message]] = defaultdict(dict)
    has_periods = any(each.start is not None for each in messages)  # a period of no length then says nothing
    for each in sorted(messages, key=lambda each: (each.issued, each.start or 0)):
        if each.start is not None or not has_periods:
            members[seen[key := (each.issued, each.start, each.time)]][each.time] = each
            seen[key] += 1
    return [[member[time] for time in sorted(member)] for member in members.values()]


class _Grid:
    """A file whose messages are all on one grid."""

    def __init__(self, path: Path, name: str) -> None:
        self.name, self._path, self._lock = name, str(path), threading.Lock()
        self.findings: list[Finding] = []
        with gdal_raster(self._path, "GRIB", name, **_SETTINGS) as file:
            if min(file.shape) < 1:
                raise UserError(f"{name} has a reduced grid, whose rows differ in length. Regrid it to a regular one.")
            check_size(file, name, file.count)
            self.facts = {band: file.tags(band) for band in file.indexes}
            self.width, self.height = file.width, file.height
            self.crs = stated_crs(file.crs.to_wkt(), name, self.findings) if file.crs else None
            is_past_180 = bool(self.crs and self.crs.is_geographic and file.bounds.left >= 179)
            self.transform = Affine.translation(-360 * is_past_180, 0) @ file.transform
        is_long = len(self.facts) > _MANY_MESSAGES
        self._kept_open = functools.cache(lambda: rasterio.open(path, driver="GRIB")) if is_long else None

    def cells(self, bands: Sequence[int], frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        with self._lock, gdal_raster(self._path, "GRIB", self.name, self._kept_open, **_SETTINGS) as file:
            window = Window.from_slices(rows, columns)
            stored: Any = file.read([bands[frame] for frame in frames], window=window, masked=True)
        return np.asarray(stored.filled(np.nan), np.float64)


def _quantity(grid: _Grid, messages: Sequence[_Message], options: ReadOptions) -> Raster:
    name, members, findings = grid.name, _members(messages), list(grid.findings)
    if (options.band or 1) > len(members):
        raise UserError(f"{name} has {len(members)} member(s), so no band {options.band}.")
    if len(members) > 1 and options.band is None:
        others = [remedy(f"Member {number}", band=number) for number in range(1, min(len(members), 20) + 1)]
        findings.append(warning("band", f"Member 1 of {len(members)} is read. Set band for another.", *others))
    chosen = members[(options.band or 1) - 1]
    facts, cells = grid.facts[chosen[0].band], functools.partial(grid.cells, [each.band for each in chosen])
    raster = Raster(name, grid.width, grid.height, grid.transform, grid.crs, cells, findings, bands=len(members))
    raster.unit, timeline = facts.get("GRIB_UNIT", "").strip("[]-") or None, _timeline(chosen)
    if not (timeline.series or options.series) and _ACCUMULATED.search(facts.get("GRIB_COMMENT", "")):
        findings.append(accumulation_warning())
    if len(chosen) == 1:
        raster.only_time = timeline
    else:
        raster.timeline, raster.frames = timeline, range(len(chosen))
    return raster


def read_grib(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the quantities at `path`, through files in `scratch`. The band in `options` chooses an ensemble's member.

    One that has several levels is listed for each, as in "TMP 2-HTGL", and so is one on several grids. Raises
    UserError if the file is not GRIB.
    """
    grids = [_Grid(each, path.name) for each in files_by_grid(path, scratch)]
    found: defaultdict[tuple[str, str, int], list[_Message]] = defaultdict(list)
    for number, grid in enumerate(grids):
        for band, facts in grid.facts.items():
            message = _message(band, facts)
            found[_name(facts, message), facts.get("GRIB_SHORT_NAME", ""), number].append(message)
    copies = Counter((element, level) for element, level, _ in found)
    levels, collection = Counter(element for element, _ in copies), Collection(path.name, {})
    for (element, level, number), messages in found.items():
        name = element + f" {level}" * (levels[element] > 1) + f" grid {number + 1}" * (copies[element, level] > 1)
        collection.layers[name] = functools.partial(_quantity, grids[number], messages, options)
    return collection
