"""Finds the lines of a model that a failure names, for the editor to mark."""

from __future__ import annotations

import re

from pydantic import BaseModel

from shuttle.job import Failure

_NAMED = re.compile(r"^(.+?\.[a-z]+), line ([0-9]{1,9}): (.+)$", re.MULTILINE | re.IGNORECASE)
_FRAME = re.compile(r'^  File "(.+?)", line ([0-9]{1,9})', re.MULTILINE)


class Mark(BaseModel):
    """A message for the editor to show at one line of a file."""

    file: str  # its name, without folders
    line: int
    message: str


def marks_of(failure: Failure | None) -> list[Mark]:
    """A mark for each line that the message of `failure` names, and then for the calls that led there.

    None gives none.
    """
    if failure is None:
        return []
    marks = {(file, int(line)): message for file, line, message in _NAMED.findall(failure.message)}
    cause = next(iter(marks.values()), failure.message)
    for file, line in reversed(_FRAME.findall(failure.trace)):
        marks.setdefault((file, int(line)), f"This line led to: {cause}" if marks else cause)
    return [Mark(file=file, line=line, message=message) for (file, line), message in marks.items()]
