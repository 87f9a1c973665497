"""Reads GRIB 1 and 2 through GDAL. The messages of one quantity on one level are a stack."""

from __future__ import annotations

import functools
import re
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
from deimos.formats.images import check_size, gdal_raster
from deimos.formats.netcdf.calendars import accumulation_warning
from deimos.formats.sidecars import stated_crs
from deimos.options import ReadOptions, SeriesKind
from life_engine.base.errors import UserError

# GDAL would turn kelvins into degrees Celsius for some quantities and not for others. It would also move a global grid
# to begin at 180°, which puts it half a cell off if its first centre is not on 0°.
_SETTINGS: dict[str, Any] = {"GRIB_NORMALIZE_UNITS": "NO", "GRIB_ADJUST_LONGITUDE_RANGE": "NO", "GRIB_CACHEMAX": 64}
_MANY_MESSAGES = 200  # opening a file reads the head of each, so a file with more stays open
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


def _quantity(link: Path, name: str, messages: Sequence[_Message], options: ReadOptions) -> Raster:
    members, findings = _members(messages), list[Finding]()
    if (options.band or 1) > len(members):
        raise UserError(f"{name} has {len(members)} member(s), so no band {options.band}.")
    if len(members) > 1 and options.band is None:
        others = [remedy(f"Member {number}", band=number) for number in range(1, min(len(members), 20) + 1)]
        findings.append(warning("band", f"Member 1 of {len(members)} is read. Set band for another.", *others))
    chosen = members[(options.band or 1) - 1]
    kept_open = functools.cache(lambda: rasterio.open(link, driver="GRIB"))

    def cells(frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        with gdal_raster(str(link), "GRIB", name, kept_open if count > _MANY_MESSAGES else None, **_SETTINGS) as file:
            stored: Any = file.read(
                [chosen[frame].band for frame in frames], window=Window.from_slices(rows, columns), masked=True
            )
        return np.asarray(stored.filled(np.nan), np.float64)

    with gdal_raster(str(link), "GRIB", name, **_SETTINGS) as file:
        facts, count = file.tags(chosen[0].band), file.count
        crs = stated_crs(file.crs.to_wkt(), name, findings) if file.crs else None
        turn = Affine.translation(-360 * bool(crs and crs.is_geographic and file.bounds.left >= 179), 0)
        raster = Raster(name, file.width, file.height, turn @ file.transform, crs, cells, findings, bands=len(members))
    raster.unit, timeline = facts.get("GRIB_UNIT", "").strip("[]-") or None, _timeline(chosen)
    if not (timeline.series or options.series) and _ACCUMULATED.search(facts.get("GRIB_COMMENT", "")):
        findings.append(accumulation_warning())
    if len(chosen) == 1:
        raster.only_time = timeline
    else:
        raster.timeline, raster.frames = timeline, range(len(chosen))
    return raster


def read_grib(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the quantities at `path`, through a link in `scratch`. The band in `options` chooses an ensemble's member.

    One that has several levels is listed for each, as in "TMP 2-HTGL". Raises UserError if the file is not GRIB.
    """
    (link := scratch / "messages").symlink_to(path.resolve())
    found: defaultdict[tuple[str, str], list[_Message]] = defaultdict(list)
    with gdal_raster(str(link), "GRIB", path.name, **_SETTINGS) as file:
        check_size(file, path.name, file.count)
        for band in file.indexes:
            facts = file.tags(band)
            message = _message(band, facts)
            found[_name(facts, message), facts.get("GRIB_SHORT_NAME", "")].append(message)
    levels = Counter(element for element, _ in found)
    return Collection(
        path.name,
        {
            (element if levels[element] == 1 else f"{element} {level}"): functools.partial(
                _quantity, link, path.name, messages, options
            )
            for (element, level), messages in found.items()
        },
    )
