"""The base of the records that users write, and how a mistake in one is reported."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """A misspelt key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True, allow_inf_nan=False)

    def given(self) -> dict[str, Any]:
        """What differs from the defaults. A hash of it stays the same when a later MARS has more settings."""
        return self.model_dump(mode="json", exclude_defaults=True)


def explain(mistakes: Iterable[Mapping[str, Any]]) -> str:
    """pydantic's list of errors as one line each, led by the dotted key."""
    lines = []
    for mistake in mistakes:
        plain = {"extra_forbidden": "there is no such setting; check its spelling", "missing": "this must be given"}
        problem = plain.get(mistake["type"]) or mistake["msg"].removeprefix("Value error, ")
        key = ".".join(map(str, mistake["loc"]))
        lines.append(f"{key}: {problem}" if key else problem)
    return "\n".join(lines)
