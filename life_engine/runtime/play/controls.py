"""Makes a control of each published parameter, and checks the orders that a play is given."""

from __future__ import annotations

import enum
import math
from collections.abc import Collection, Mapping
from typing import Any

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.fields import Field
from life_engine.runtime.play.records import AllowedValues, PlayControl, PlayOrder, PlayStage, Value

_SLOWEST, _FASTEST = 0.01, 10_000  # ticks a second


def plain(value: Any) -> Value | None:
    """A parameter's `value` as JSON has it: an enum by its name, and None for a number that is not finite."""
    if isinstance(value, enum.Enum):
        return value.name
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _round_up(number: float) -> float:
    power: float = 10.0 ** math.floor(math.log10(number))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= number)


def _slider(least: float | None, most: float | None, value: float, *, is_whole: bool) -> tuple[float, float]:
    """Where a slider begins and ends. An end that is not declared lies at twice the value or so."""
    size = max(abs(value), abs(least or 0), abs(most or 0))
    reach = _round_up(min(2 * size, 1e300)) if size > 1e-300 else 1.0
    reach = max(reach, 10) if is_whole else reach
    low = least if least is not None else 0.0 if value >= 0 and (most is None or most > 0) else -reach
    return low, reach if most is None else most


def _tightest(pick: Any, *ends: float | None) -> float | None:
    end: float | None = pick((each for each in ends if each is not None and math.isfinite(each)), default=None)
    return end


def controls_of(
    parameters: Mapping[str, Field],
    values: Mapping[str, Value | None],
    start_only: Collection[str],
    allowed: Mapping[str, AllowedValues] | None,
) -> list[PlayControl]:
    """A control for each of a model's `parameters`, or only for those that are `allowed`, and within those ranges.

    Their present `values` give a slider the ends that are not declared. Those in `start_only` act only at a set-up.
    """
    controls = []
    for name, field in parameters.items():
        kind = field.type.kind
        if kind == "reference" or kind == "list" or kind == "table" or (allowed is not None and name not in allowed):
            continue
        given, value = AllowedValues() if allowed is None else allowed[name], values[name]
        least, most = _tightest(max, field.ge, given.low), _tightest(min, field.le, given.high)
        low, high = _slider(least, most, value if isinstance(value, int | float) else 0, is_whole=kind == "int")
        choices = [each.name for each in field.type.members if given.choices is None or each.name in given.choices]
        controls.append(
            PlayControl(
                name=name,
                type=kind,
                unit=field.unit,
                description=field.description,
                choices=choices,
                least=least,
                most=most,
                low=low,
                high=high,
                start_only=name in start_only,
            )
        )
    return controls


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def checked_value(control: PlayControl, value: Value | None) -> Value:
    """The `value` in the type of its `control`. Raises UserError if it does not fit."""

    def refuse(wanted: str) -> UserError:
        return UserError(f'"{control.name}" must be {wanted}, not {value!r:.60}.')

    if control.type == "bool" and not isinstance(value, bool):
        raise refuse("true or false")
    if control.type == "enum" and value not in control.choices:
        raise refuse(f"one of {', '.join(control.choices)}")
    if control.type == "text" and not (isinstance(value, str) and value.isprintable()):
        raise refuse("a line of text")
    if control.type not in ("float", "int"):
        assert value is not None
        return value
    if isinstance(value, str | None) or not _is_number(value):
        raise refuse("a number")
    if control.type == "int" and (value % 1 or abs(value) >= 2**53):
        raise refuse("a whole number of at most 15 digits")
    if control.least is not None and value < control.least:
        raise refuse(f"at least {control.least:g}")
    if control.most is not None and value > control.most:
        raise refuse(f"at most {control.most:g}")
    return int(value) if control.type == "int" else float(value)


def checked_order(stage: PlayStage, order: PlayOrder) -> PlayOrder:
    """The `order` with its value in the right type. Raises UserError unless a play with this `stage` can take it."""
    name, value = order.name, order.value
    if order.kind == "parameter":
        controls = {each.name: each for each in stage.controls}
        if name not in controls:
            raise UserError(f'There is no parameter "{name}" to change.{did_you_mean(name, controls)}')
        return PlayOrder(kind=order.kind, name=name, value=checked_value(controls[name], value))
    if order.kind == "speed" and value is not None and not (_is_number(value) and _SLOWEST <= float(value) <= _FASTEST):
        raise UserError(f"A speed is from {_SLOWEST} to {_FASTEST:,} ticks a second, not {value!r:.60}.")
    if order.kind == "set_up" and value is not None and not (type(value) is int and 0 <= value < 2**53):
        raise UserError(f"A seed is a whole number from 0, of at most 15 digits, not {value!r:.60}.")
    if order.kind == "colour" and (name not in stage.colours or value not in ("", *stage.colours[name])):
        raise UserError(f'There is no layer "{name}" that can be coloured by {value!r:.60}.')
    if order.kind == "ground" and value not in ("", *stage.grounds):
        raise UserError(f"There is no raster {value!r:.60} to show.{did_you_mean(str(value), stage.grounds)}")
    return order
