"""What a kernel declares at its first start: ports, parameters and state."""

from __future__ import annotations

import math
import re
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from life_engine.base.errors import ModelError
from life_engine.coupling.clients import wire

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,60}(\.[A-Za-z][A-Za-z0-9_]{0,60})?")
Scale = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Array(BaseModel, frozen=True):
    """The name, NumPy type and shape of a message or of a kernel's state."""

    name: str
    type: str
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """The size of its values in bytes."""
        return math.prod(self.shape) * np.dtype(self.type).itemsize


class Port(Array, frozen=True):
    """An inlet or an outlet, as its kernel declared it. `Kernel.outlet` explains the fields."""

    direction: Literal["inlet", "outlet"]
    unit: str = ""
    seconds: Scale = 0.0  # between messages; 0 is the kernel's step
    cell_size: Scale = 0.0  # 0 is the kernel's, if the shape is that of its grid
    per: Literal["", "cell", "step", "cell,step", "any"] = ""


class Parameter(BaseModel, frozen=True):
    """A number or truth value that a kernel publishes. Its default is held as a float, whatever its type."""

    name: str
    type: Literal["float", "int", "bool"]
    default: float = Field(allow_inf_nan=False)
    unit: str
    description: str


class Declarations(BaseModel):
    """All that one kernel declares, in the order in which it did."""

    ports: list[Port] = []
    parameters: list[Parameter] = []
    states: list[Array] = []

    def port(self, direction: str, name: str) -> Port | None:
        """The port with this `direction` ("inlet" or "outlet") and `name`, or None if there is none."""
        return next((port for port in self.ports if (port.direction, port.name) == (direction, name)), None)


def parse_declarations(text: str, who: str) -> Declarations:
    """Parse the `text` that a kernel wrote at its first start, in the form of docs/wire-format.md.

    Raises ModelError if it is incomplete or invalid. The message begins with `who`, which names the kernel.
    """
    found, seen = Declarations(), set()
    *lines, end = text.splitlines() or [""]
    if end != "end":
        raise ModelError(f"{who} ended without declaring its ports. Make it step, send or receive.")
    for line in lines:
        kind, name, *rest = (line + "\t").split("\t")
        try:
            if not _NAME.fullmatch(name):
                raise ValueError("a name is a letter, and then letters, digits and _")
            if (kind, name) in seen:
                raise ValueError("it is declared twice")
            seen.add((kind, name))
            if kind == "parameter":
                found.parameters.append(Parameter(**dict(zip(Parameter.model_fields, (name, *rest), strict=False))))
            elif kind == "state":
                found.states.append(_array(name, *rest[:2]))
            else:
                found.ports.append(_port(kind, name, rest))
        except ValidationError as error:
            first = error.errors()[0]
            raise ModelError(f'{who}, {kind} "{name}": {first["loc"][0]}: {first["msg"]}.') from None
        except (ValueError, TypeError) as error:
            raise ModelError(f'{who}, {kind} "{name[:80]}": {error}.') from None
    return found


def _array(name: str, kind: str, shape: str) -> Array:
    if kind not in wire.TYPES:
        raise ValueError(f"the type {kind} is not one of {', '.join(wire.TYPES)}")
    if not re.fullmatch(r"([1-9][0-9]*(,[1-9][0-9]*){0,7})?", shape):
        raise ValueError(f"the shape ({shape}) must be up to 8 sides, each 1 or more")
    return Array(name=name, type=kind, shape=tuple(map(int, shape.split(","))) if shape else ())


def _port(direction: str, name: str, words: list[str]) -> Port:
    array = _array(name, *words[:2])
    if array.size > wire.MAX_MESSAGE_BYTES:
        raise ValueError(f"a message has {array.size:,} bytes, and at most {wire.MAX_MESSAGE_BYTES:,} are allowed")
    scale = dict(zip(("unit", "seconds", "cell_size", "per"), words[2:], strict=False))
    return Port.model_validate(array.model_dump() | scale | {"direction": direction})
