"""Reads the gridded variables of a NetCDF file. One with a time dimension is a stack."""

from __future__ import annotations

import functools
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from deimos.cells.times import parse_time
from deimos.content import Collection, Raster, Times
from deimos.findings import Finding, warning
from deimos.formats.images import band_window, check_size, gdal_raster
from deimos.formats.sidecars import stated_crs
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from life_engine.base.durations import BY_NAME
from life_engine.base.errors import UserError

_COMMON_YEAR = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
_MONTH_DAYS = {"noleap": _COMMON_YEAR, "365_day": _COMMON_YEAR}


def _moment(origin: datetime, offset: float, unit: str, calendar: str) -> datetime:
    """A model calendar's date keeps its name; a 360-day year is stretched over the real one."""
    if unit in ("month", "year"):
        year, month = divmod(origin.year * 12 + origin.month - 1 + int(offset * (12 if unit == "year" else 1)), 12)
        return datetime(year, month + 1, 1)
    seconds = offset * BY_NAME[unit].seconds
    if calendar in ("standard", "gregorian", "proleptic_gregorian"):
        julian = calendar != "proleptic_gregorian" and origin.year < 1582  # its dates differ from today's calendar
        shift = origin.year // 100 - origin.year // 400 - 2 if julian else 0
        return origin + timedelta(days=shift, seconds=seconds)
    months = [30] * 12 if calendar == "360_day" else _MONTH_DAYS[calendar]
    into_day = (origin - origin.replace(hour=0, minute=0, second=0)).total_seconds()
    years, days = divmod(sum(months[: origin.month - 1]) + origin.day - 1 + (seconds + into_day) / 86_400, sum(months))
    first = datetime(origin.year + int(years), 1, 1)
    length = (first.replace(year=first.year + 1) - first).days
    return first + timedelta(
        days=days * length / 360 if calendar == "360_day" else days + (length == 366 and days >= 59)
    )


def _times(name: str, facts: dict[str, str], dimension: str, offsets: list[str]) -> Times:
    units, calendar = facts[f"{dimension}#units"], facts.get(f"{dimension}#calendar", "standard").lower()
    unit, _, since = units.lower().partition(" since ")
    since = re.sub(r":(\d)(?!\d)", r":0\1", re.sub(r"^\d{1,3}(?=-)", lambda year: year[0].zfill(4), since.strip()))
    try:
        if (origin := parse_time(since, "ymd", bare=True)) is None:
            raise ValueError(since)
        moments = [_moment(origin[0], float(each), unit.strip().removesuffix("s"), calendar) for each in offsets]
    except (KeyError, ValueError, OverflowError):
        raise UserError(f'{name}: times in "{units}" ({calendar}) cannot be read. Use days since a date.') from None
    return np.array([each + timedelta(seconds=0.5) for each in moments], "datetime64[s]").astype("datetime64[ms]")


def _variable(source: str, name: str, options: ReadOptions) -> Raster:
    findings: list[Finding] = []
    with gdal_raster(source, "netCDF", name) as file:
        check_size(file, name, file.count)
        if file.transform.is_identity:
            raise UserError(f"{name} has no evenly spaced coordinates. Regrid it to a regular grid.")
        facts, bands = file.tags(), [file.tags(band) for band in file.indexes]
        crs = stated_crs(file.crs.to_wkt(), name, findings) if file.crs else None
        if crs is None and any(re.fullmatch(r"degrees?_?(east|E)", value) for value in facts.values()):
            crs = parse_crs("EPSG:4326") if not any("rotated" in value for value in facts.values()) else None
        dimensions = [key.removeprefix("NETCDF_DIM_") for key in bands[0] if key.startswith("NETCDF_DIM_")]
        time = next((each for each in dimensions if " since " in facts.get(f"{each}#units", "")), None)
        levels: dict[tuple[str, ...], list[int]] = {}
        for number, band in enumerate(bands, 1):
            level = tuple(band[f"NETCDF_DIM_{each}"] for each in dimensions if each != time) if time else (str(number),)
            levels.setdefault(level, []).append(number)
        if (options.band or 1) > len(levels):
            raise UserError(f"{name} has {len(levels)} level(s), so no band {options.band}.")
        if len(levels) > 1 and options.band is None:
            findings.append(warning("band", f"Level 1 of {len(levels)} is read. Set band for another."))
        numbers = list(levels.values())[(options.band or 1) - 1]
        raster = Raster(
            name,
            file.width,
            file.height,
            file.transform,
            crs,
            lambda frame, rows, columns: band_window(source, "netCDF", name, numbers[frame], rows, columns),
            findings,
            bands=len(levels),
            unit=file.units[0] or bands[0].get("units"),
        )
    if time and len(numbers) > 1:
        times = _times(name, facts, time, [bands[number - 1][f"NETCDF_DIM_{time}"] for number in numbers])
        raster.times, raster.frames, raster.zoned = np.sort(times), np.argsort(times).tolist(), True
    return raster


def _refuse_links(path: Path) -> None:
    """NetCDF-4 is HDF5, in which a variable can keep its values in any other file."""
    with path.open("rb") as opened:
        if opened.read(3) == b"CDF":
            return
    import h5py

    def is_foreign(name: str, link: object) -> bool | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        return item is None or (isinstance(item, h5py.Dataset) and bool(item.is_virtual or item.external)) or None

    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.visititems_links(is_foreign):
                raise UserError(f"{path.name} has links, which can name other files. Copy it into one with nccopy.")
    except (OSError, KeyError, RuntimeError, ValueError, TypeError):
        raise UserError(f"{path.name} is not a netCDF file, or is cut short. Export it again.") from None


def read_netcdf(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the gridded variables at `path`, through a link in `scratch`. The band in `options` chooses a level.

    Raises UserError if the file is damaged, or has links that could name other files.
    """
    _refuse_links(path)
    (link := scratch / "grids.nc").symlink_to(path.resolve())
    with gdal_raster(str(link), "netCDF", path.name) as file:
        names = [each.rsplit(":", 1)[1] for each in file.subdatasets]
        sources = {each: f'NETCDF:"{link}":{each}' for each in names if not re.search(r"(bnds|bounds)$", each)}
        if file.count:
            sources = {file.tags(1).get("NETCDF_VARNAME", path.stem): str(link)}
    return Collection(
        path.name, {name: functools.partial(_variable, source, path.name, options) for name, source in sources.items()}
    )
