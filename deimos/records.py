"""The base of the records that users write, and how a mistake in one is reported."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

_TABLE = "this takes named settings, as in { name = value }, not a single value"
_PLAIN = {
    "extra_forbidden": "there is no such setting; check its spelling",
    "missing": "this must be given",
    **dict.fromkeys(("model_type", "model_attributes_type", "dict_type"), _TABLE),
}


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
        problem = _PLAIN.get(mistake["type"]) or mistake["msg"].removeprefix("Value error, ")
        if mistake["type"] == "union_tag_invalid":
            tag, known = mistake["ctx"]["tag"][:60], mistake["ctx"]["expected_tags"].replace("'", "")
            problem = f'"{tag}" is none of {known}'
        elif mistake["type"] == "union_tag_not_found":
            problem = f"its {mistake['ctx']['discriminator']} must be given".replace("'", '"')
        key = ".".join(map(str, mistake["loc"]))
        lines.append(f"{key}: {problem}" if key else problem)
    return "\n".join(lines)
