"""How a study's points are marked in any picture."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exploration.queues import Result
from exploration.space import Range, Value
from services.results.drawing import Trace, plain, trace


def shown(value: Value | None) -> Any:
    return plain(str(value).lower() if isinstance(value, bool) else value) if isinstance(value, bool | str) else value


def axis_of(allowed: Range | None) -> dict[str, Any]:
    is_named = allowed and any(isinstance(value, bool | str) for value in allowed.values or ())
    return {"type": "category" if is_named else "log" if allowed and allowed.log else "linear", "exponentformat": "e"}


def markers(results: Sequence[Result], x: str | None, y: str | None, name: str, style: dict[str, Any]) -> Trace:
    """By parameters or objectives. No x is the point's number. A click finds that number in `customdata`."""

    def column(key: str) -> list[Any]:
        return [shown(each.parameters[key] if key in each.parameters else each.objectives[key]) for each in results]

    numbers = [result.point for result in results]
    return trace(
        "scatter",
        x=column(x) if x else numbers,
        y=column(y) if y else [0] * len(results),
        customdata=numbers,
        mode="markers",
        name=name,
        marker=style,
        hovertemplate="Point %{customdata}: %{x}, %{y}<extra></extra>",
    )
