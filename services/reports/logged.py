"""Sums up a run's log of inputs: the changes of parameters, an early end, and whether people took part."""

from __future__ import annotations

import functools
import hashlib
import json
from pathlib import Path

from life_engine.results.records import is_own_file, read_record
from services.reports.records import LoggedInputs, ParameterChange

_OF_PEOPLE = ("join", "leave", "press", "value")  # the others only keep pace with the clock


def logged_inputs(log: Path) -> LoggedInputs:
    """What the file `log` holds, or nothing if there is none.

    A model can write to that file, and a list of runs must open whatever it holds, so damaged lines are passed over.
    """
    if not is_own_file(log, log.parent):
        return LoggedInputs()
    status = log.stat()
    return _read(log, status.st_size, status.st_mtime_ns)


@functools.lru_cache(256)
def _read(log: Path, *version: int) -> LoggedInputs:
    changes, end_tick, others, digest = [], None, 0, hashlib.sha256()
    for line in (read_record(log.parent, log.name) or b"").splitlines()[1:]:
        try:
            entry = json.loads(line)
            if entry["kind"] == "parameter":
                changes.append(ParameterChange.model_validate_json(line))
            elif entry["kind"] == "end":
                end_tick = int(entry["tick"])
            elif entry["kind"] in _OF_PEOPLE:
                others += 1
                digest.update(json.dumps([entry.get(key) for key in ("kind", "tick", "name", "value")]).encode())
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            continue
    return LoggedInputs(changes=changes, end_tick=end_tick, others=others, digest=digest.hexdigest() if others else "")
