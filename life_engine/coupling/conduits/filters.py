"""What a conduit does to its messages. As a program, this is the process of one conduit."""

from __future__ import annotations

import inspect
import math
import runpy
import sys
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from life_engine.base.errors import ModelError, did_you_mean, model_failure, user_frames
from life_engine.base.scenario import Grid
from life_engine.coupling.clients.kernel import Kernel
from life_engine.coupling.clients.wire import ConduitError, Values
from life_engine.coupling.conduits.bridging import BRIDGES
from life_engine.coupling.conduits.regridding import Regridding
from life_engine.coupling.description.declarations import Array
from life_engine.coupling.description.definition import SpaceFilter, TimeFilter


class Filters(BaseModel):
    """The conversions of one conduit.

    The fields are in the order in which they apply, except that regridding is done at the slower of the two rates.
    """

    sent: Array
    functions: list[str] = []
    given: Array  # what the functions return
    factor: float = 1.0
    offset: float = 0.0
    space: SpaceFilter | None = None
    grids: tuple[Grid, Grid] | None = None
    per_cell: bool = False
    time: TimeFilter | None = None
    ratio: Fraction = Fraction(1)  # the receiver's period over the sender's
    received: Array
    initial: float | None = None

    @property
    def computes(self) -> bool:
        """Whether the filters do arithmetic, so that whole numbers may come out as fractions."""
        return (self.factor, self.offset) != (1, 0) or bool(self.space) or self.time not in (None, "hold")

    def apply(self, messages: Iterable[Values], folder: Path) -> Iterator[Values]:
        """Yield the receiver's messages, reading the sender's `messages` only as they are needed.

        The user's filter functions are loaded from `folder`. Raises ConduitError if they return the wrong type or
        shape, or if a value does not fit the receiver's type.
        """
        for name in self.functions:
            function = load_function(folder, name)
            messages = function(iter(messages)) if inspect.isgeneratorfunction(function) else map(function, messages)
        if self.functions:
            messages = map(self._checked, messages)
        if self.computes:
            messages = (np.asarray(values, np.float64) for values in messages)
        if (self.factor, self.offset) != (1, 0):
            messages = (values * self.factor + self.offset for values in messages)
        if self.time and self.ratio > 1:
            messages = BRIDGES[self.time](messages, self.ratio)
        if self.space and self.grids:
            regrid = Regridding(*self.grids, conservative=self.space == "conservative", amounts=self.per_cell)
            messages = map(regrid, messages)
        if self.time and self.ratio < 1:
            messages = BRIDGES[self.time](messages, self.ratio)
        if self.initial is not None:
            yield from [self._cast(np.full(self.received.shape, self.initial))] * math.ceil(1 / self.ratio)
        yield from map(self._cast, messages)

    def _checked(self, given: Any) -> Values:
        values = np.asarray(given)
        if values.shape != self.given.shape or not np.can_cast(values.dtype, self.given.type, "same_kind"):
            raise ConduitError(
                f"{self.functions[-1]} gave {values.dtype} of shape {values.shape}, but {self.given.type} of shape "
                f"{self.given.shape} was expected. State what it gives, as in gives = {{ shape = [] }}."
            )
        return values

    def _cast(self, given: Values) -> Values:
        values, wanted = np.asarray(given), np.dtype(self.received.type)
        if wanted.kind != "f" and not np.can_cast(values.dtype, wanted):
            values = np.rint(values) if values.dtype.kind == "f" else values
            if not (fits := (values >= np.iinfo(wanted).min) & (values < np.iinfo(wanted).max + 1)).all():
                raise ConduitError(f"{np.extract(~fits, values)[0]:g} cannot be cast to {wanted}.")
        return np.broadcast_to(np.asarray(values, wanted), self.received.shape)


def load_function(folder: Path, name: str) -> Callable[[Any], Any]:
    """Run a user's file in `folder`, and return its function. `name` is written as "filters.py:smooth".

    Raises ModelError if the file or the function does not exist, or if the file fails.
    """
    file, _, function = name.rpartition(":")
    if not (folder / file).is_file():
        raise ModelError(f'there is no file "{file}".')
    sys.path.append(str((folder / file).parent))
    try:
        defined = runpy.run_path(str(folder / file))
    except (Exception, SystemExit) as error:
        raise model_failure(user_frames(error), f"{type(error).__name__}: {error}") from None
    finally:
        sys.path.pop()
    functions = {key: value for key, value in defined.items() if callable(value)}
    if function not in functions:
        raise ModelError(f'{file} has no function "{function}".{did_you_mean(function, functions)}')
    found: Callable[[Any], Any] = functions[function]
    return found


def main() -> None:
    """Run one conduit as a kernel, until its sender or receiver ends. The program's argument is its Filters as JSON."""
    filters, kernel = Filters.model_validate_json(sys.argv[1]), Kernel()
    inlet = kernel.inlet("sent", filters.sent.type, filters.sent.shape)
    outlet = kernel.outlet("received", filters.received.type, filters.received.shape)
    kernel.connect()
    try:
        for values in filters.apply(inlet, Path.cwd()):
            if not outlet.send(values):
                return
    except ConduitError as error:
        sys.exit(error.message)


if __name__ == "__main__":
    main()
