"""What a user should know about a dataset, and the options that would resolve it.

A finding's `code` names its kind for programs, its `message` is for the user, and its `remedies` are offered with it.
"""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, JsonValue

from life_engine.base.errors import UserError


class Report(BaseModel):
    """The base of what DEIMOS and SHUTTLE tell a user. A field with a default is still always sent."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Remedy(Report):
    """A change of options that resolves a finding. To apply it, merge `options` into the dataset's options."""

    label: str
    options: dict[str, JsonValue]


class Finding(Report):
    """An error or a warning. An error stops the compilation. The message gives the numbers, and the remedy in words."""

    severity: Literal["error", "warning"]
    code: str = ""
    dataset: str = ""
    message: str
    remedies: list[Remedy] = []

    @property
    def place(self) -> str:
        """The part of a SimConfig that it is about, as in "datasets.rain"."""
        return f"datasets.{self.dataset}" if self.dataset else "scenario"


class OptionNeeded(UserError):
    """A file that cannot be used until an option is set."""

    def __init__(self, code: str, message: str, *remedies: Remedy) -> None:
        super().__init__(message)
        self.code, self.remedies = code, list(remedies)


def remedy(label: str, **options: JsonValue) -> Remedy:
    """A Remedy that is shown as `label` and sets the ReadOptions in `options`."""
    return Remedy(label=label, options=options)


def warning(code: str, message: str, *remedies: Remedy) -> Finding:
    """A Finding that does not stop the compilation."""
    return Finding(severity="warning", code=code, message=message, remedies=list(remedies))


def finding_of(error: UserError) -> Finding:
    """`error` as a Finding of severity "error". Unless it is an OptionNeeded, its code is "unreadable"."""
    if isinstance(error, OptionNeeded):
        return Finding(severity="error", code=error.code, message=error.message, remedies=error.remedies)
    return Finding(severity="error", code="unreadable", message=error.message)
