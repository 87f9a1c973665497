"""What is wrong with a mapping. Problems are gathered, so that a user learns of all at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from pydantic import JsonValue

from deimos.findings import Report
from life_engine.base.errors import UserError
from life_engine.base.expressions.tree import ExpressionError


class Choice(Report):
    """A way to settle a problem. To take it, merge `settings` into the mapping of the problem's layer.

    Merge `options` into those with which the dataset in question is read.
    """

    label: str
    settings: dict[str, JsonValue]
    options: dict[str, JsonValue] = {}


class MappingProblem(Report):
    """An error or a warning about one setting of a mapping."""

    severity: Literal["error", "warning"] = "error"
    key: str  # of the setting, as in "layers.trees.fields.age"
    message: str
    position: int | None = None  # the character in the setting's expression, from 0
    choices: list[Choice] = []  # for a warning, the browser asks the user to take one

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class Problems:
    """Collects errors and warnings in `found`. A `key` is the path of a setting, as in "layers.trees.fields.age"."""

    def __init__(self) -> None:
        self.found: list[MappingProblem] = []

    def add(self, key: str, message: str, position: int | None = None) -> None:
        """Record an error with this `message`, at the character `position` of the expression if that is known.

        Only a setting's first error is kept, since later ones tend to follow from it.
        """
        if not any(each.key == key for each in self.errors):
            self.found.append(MappingProblem(key=key, message=message, position=position))

    def warn(self, key: str, message: str, choices: Sequence[Choice] = ()) -> None:
        """Record a warning with this `message`, and any `choices` that settle it. A warning does not stop a run."""
        self.found.append(MappingProblem(severity="warning", key=key, message=message, choices=list(choices)))

    @property
    def errors(self) -> list[MappingProblem]:
        """The problems that are errors, in the order in which they were found."""
        return [each for each in self.found if each.severity == "error"]

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Record a `UserError` from the block as an error of `key`, and continue after the block."""
        try:
            yield
        except UserError as error:
            self.add(key, error.message, error.position if isinstance(error, ExpressionError) else None)

    def raise_errors(self) -> None:
        """Raise one `UserError` with a line for each error, if there are any."""
        if self.errors:
            raise UserError("\n".join(map(str, self.errors)))
