"""Sorts the messages of a GRIB file by their grids. GDAL would lay them all on that of the first message."""

from __future__ import annotations

import mmap
from collections import defaultdict
from pathlib import Path


def _number(data: mmap.mmap, start: int, size: int) -> int:
    return int.from_bytes(data[start : start + size])


def _grid_of(data: mmap.mmap, start: int, stop: int) -> bytes:
    """What defines the grid of the message from `start` to `stop`."""
    if data[start + 7] == 1:
        section = start + 8 + _number(data, start + 8, 3)
        has_section = _number(data, start + 15, 1) & 0x80  # else it has only the number of a well-known grid
        return data[section + 5 : section + 32] if has_section else data[start + 14 : start + 15]
    section = start + 16
    while section < stop and _number(data, section + 4, 1) != 3:
        section += max(5, _number(data, section, 4))
    return data[section : section + min(200, _number(data, section, 4))]


def _messages_by_grid(data: mmap.mmap) -> list[list[slice]]:
    """Empty if a message does not end where it says, as in a damaged file."""
    found: defaultdict[bytes, list[slice]] = defaultdict(list)
    stop = 0
    while (start := data.find(b"GRIB", stop)) >= 0:
        is_first_edition = _number(data, start + 7, 1) == 1
        stop = start + (_number(data, start + 4, 3) if is_first_edition else _number(data, start + 8, 8))
        if not start + 16 < stop <= len(data) or data[stop - 4 : stop] != b"7777":
            return []
        found[_grid_of(data, start, stop)].append(slice(start, stop))
    return list(found.values())


def files_by_grid(path: Path, scratch: Path) -> list[Path]:
    """A file in `scratch` for each grid of the messages at `path`. If they have only one, it is a link."""
    if path.stat().st_size:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if len(grids := _messages_by_grid(data)) > 1:
                parts = [scratch / f"messages-{number}" for number in range(len(grids))]
                for part, messages in zip(parts, grids, strict=True):
                    with part.open("wb") as written:
                        written.writelines(data[each] for each in messages)
                return parts
    (link := scratch / "messages").symlink_to(path.resolve())
    return [link]
