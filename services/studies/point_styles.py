"""How a study's points and their values are drawn in any figure."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from exploration.queues import Result
from exploration.space import Range, Value
from services.results.drawing import Trace, plain, trace

MOST_OBJECTIVES, MOST_PARAMETERS = 4, 12  # that get figures of their own


def shown(value: Value | None) -> Any:
    """`value` for Plotly: text is escaped, a truth value is "true" or "false", and the rest is unchanged."""
    return plain(str(value).lower() if isinstance(value, bool) else value) if isinstance(value, bool | str) else value


def axis_of(allowed: Range | None) -> dict[str, Any]:
    """Plotly's options for the axis of a parameter with the range `allowed`. None gives a linear axis."""
    is_named = allowed and any(isinstance(value, bool | str) for value in allowed.values or ())
    return {"type": "category" if is_named else "log" if allowed and allowed.log else "linear", "exponentformat": "e"}


def markers(results: Sequence[Result], x: str | None, y: str | None, name: str, style: dict[str, Any]) -> Trace:
    """A scatter trace with a marker for each point. The points' numbers are in `customdata`, where a click finds them.

    Args:
        results: The points.
        x: The parameter or objective on the x axis. None is the point's number.
        y: The parameter or objective on the y axis. None is 0 for all.
        name: The trace's name in the legend.
        style: Plotly's marker options.
    """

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
