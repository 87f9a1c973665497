"""The base of the records that users write, and how an error in one is reported."""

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
    """Settings that a user writes. A misspelt key is an error, and is never ignored."""

    model_config = ConfigDict(extra="forbid", validate_by_name=True, serialize_by_alias=True, allow_inf_nan=False)

    def given(self) -> dict[str, Any]:
        """The settings that differ from their defaults. Their hash stays the same when a later MARS adds settings."""
        return self.model_dump(mode="json", exclude_defaults=True)


def explain(errors: Iterable[Mapping[str, Any]]) -> str:
    """Pydantic's `errors` in plain words, one on each line, each starting with its dotted key."""
    lines = []
    for error in errors:
        problem = _PLAIN.get(error["type"]) or error["msg"].removeprefix("Value error, ")
        if error["type"] == "union_tag_invalid":
            tag, known = error["ctx"]["tag"][:60], error["ctx"]["expected_tags"].replace("'", "")
            problem = f'"{tag}" is not one of {known}'
        elif error["type"] == "union_tag_not_found":
            problem = f"its {error['ctx']['discriminator']} must be given".replace("'", '"')
        key = ".".join(map(str, error["loc"]))
        lines.append(f"{key}: {problem}" if key else problem)
    return "\n".join(lines)
