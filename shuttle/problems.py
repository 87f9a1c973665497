"""What is wrong with a mapping. Problems are gathered, so that a user learns of all at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from deimos.findings import Report
from life_engine.base.errors import UserError
from shuttle.language.syntax import ExpressionError


class MappingProblem(Report):
    severity: Literal["error", "warning"] = "error"
    key: str  # of the setting, as in "layers.trees.fields.age"
    message: str
    position: int | None = None  # the character in the setting's expression, from 0

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


class Problems:
    def __init__(self) -> None:
        self.found: list[MappingProblem] = []

    def add(self, key: str, message: str, position: int | None = None) -> None:
        """A setting's first error stands for those that follow from it."""
        if not any(each.key == key for each in self.errors):
            self.found.append(MappingProblem(key=key, message=message, position=position))

    def warn(self, key: str, message: str) -> None:
        self.found.append(MappingProblem(severity="warning", key=key, message=message))

    @property
    def errors(self) -> list[MappingProblem]:
        return [each for each in self.found if each.severity == "error"]

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Notes a mistake, and goes on after the block."""
        try:
            yield
        except UserError as error:
            self.add(key, error.message, error.position if isinstance(error, ExpressionError) else None)

    def raise_errors(self) -> None:
        if self.errors:
            raise UserError("\n".join(map(str, self.errors)))
