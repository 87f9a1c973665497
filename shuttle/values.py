"""Turns what an expression gave into what a field stores, or says which value does not fit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from life_engine.errors import UserError, did_you_mean
from shuttle.interface import PublishedField
from shuttle.language.evaluation import Values


def storable(values: Values, field: PublishedField, place: Callable[[int], str]) -> Values:
    """`place` names the origin of the value at a position, as in "herds.csv, row 14: "."""

    def refuse(wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            position = int(wrong.argmax())
            value = values.item(position)
            shown = "a missing value" if value is None or value != value else repr(value)
            raise UserError(f"{place(position)}{shown} {problem}")

    if field.type == "enum":
        numbers = {choice.casefold(): number for number, choice in enumerate(field.choices)}
        stored = np.array([numbers.get(str(value).casefold(), -1) for value in values], field.dtype)
        if (stored < 0).any():
            refuse(stored < 0, f"is no choice of it.{did_you_mean(str(values[(stored < 0).argmax()]), field.choices)}")
        return stored
    refuse(np.full(len(values), values.dtype == object), "is text, but a number or a condition is needed.")
    refuse(~np.isfinite(values), "is no finite number.")
    if field.type == "bool":
        refuse((values != 0) & (values != 1), "is neither true nor false.")
    if field.type == "int":
        limits = np.iinfo(np.dtype(field.dtype))
        refuse(values % 1 != 0, "is no whole number. Use round() or floor().")
        refuse((values < limits.min) | (values >= limits.max + 1.0), f"does not fit {field.dtype}.")
    if field.ge is not None:
        refuse(values < field.ge, f"is below the least allowed, {field.ge:g}.")
    if field.le is not None:
        refuse(values > field.le, f"is above the most allowed, {field.le:g}.")
    return values.astype(field.dtype, copy=False)
