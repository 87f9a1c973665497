"""What a user should know about a dataset, and the options that would settle it."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, JsonValue

from life_engine.base.errors import UserError


class Report(BaseModel):
    """The base of what DEIMOS and SHUTTLE tell a user. A field with a default is still always sent."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Remedy(Report):
    """To apply it, merge `options` into the dataset's."""

    label: str
    options: dict[str, JsonValue]


class Finding(Report):
    """An error stops the compilation. The message gives the numbers, and the remedy in words."""

    severity: Literal["error", "warning"]
    code: str = ""
    dataset: str = ""
    message: str
    remedies: list[Remedy] = []


class Unsettled(UserError):
    """A file that cannot be used until an option is set."""

    def __init__(self, code: str, message: str, *remedies: Remedy) -> None:
        super().__init__(message)
        self.code, self.remedies = code, list(remedies)


def remedy(label: str, **options: JsonValue) -> Remedy:
    return Remedy(label=label, options=options)


def warning(code: str, message: str, *remedies: Remedy) -> Finding:
    return Finding(severity="warning", code=code, message=message, remedies=list(remedies))


def finding_of(error: UserError) -> Finding:
    if isinstance(error, Unsettled):
        return Finding(severity="error", code=error.code, message=error.message, remedies=error.remedies)
    return Finding(severity="error", code="unreadable", message=error.message)
