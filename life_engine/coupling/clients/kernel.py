"""What a kernel in Python uses: its scale, parameters, ports and state."""

from __future__ import annotations

import mmap
import os
import socket
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from life_engine.coupling.clients import wire
from life_engine.coupling.clients.wire import ConduitError, Receiver, Sender, SenderEnded, Values

Number = TypeVar("Number", bool, int, float)
Per = Literal["", "cell", "step", "cell,step", "any"]


class _Port:
    def __init__(self, kernel: Kernel, name: str, dtype: np.dtype[Any], shape: tuple[int, ...]) -> None:
        self._kernel, self.name, self.dtype, self.shape = kernel, name, dtype, shape
        self.connected = [type(self).__name__.lower(), name] in (link[:2] for link in kernel._links)


class Outlet(_Port):
    _senders: Sequence[Sender] = ()

    def send(self, values: ArrayLike) -> bool:
        """Blocks while a receiver's buffer is full. False once all receivers have ended, and nothing is sent."""
        if not self._senders:
            self._kernel.connect()
        if self._kernel._catching_up:
            return True
        given = np.asarray(values, order="C")
        if given.shape != self.shape:
            raise ConduitError(f'The outlet "{self.name}" has the shape {self.shape}, but got {given.shape}.')
        if given.dtype != self.dtype:
            given = self._converted(given)
        return any([sender.send(given) for sender in self._senders])  # noqa: C419 (all must be sent to)

    def blank(self) -> Values:
        """An array to fill and then `send`, which spares the copy of a large message. Do not use it after that.

        Blocks while a receiver's buffer is full.
        """
        self._kernel.connect()
        slots = () if self._kernel._catching_up else (sender.next_slot() for sender in self._senders)
        return next((slot for slot in slots if slot is not None), np.empty(self.shape, self.dtype))

    def _converted(self, given: Values) -> Values:
        if given.dtype.kind in ("biuf" if self.dtype.kind == "f" else "biu"):
            converted = given.astype(self.dtype)
            if self.dtype.kind == "f" or np.array_equal(converted, given):
                return converted
        raise ConduitError(f'The outlet "{self.name}" carries {self.dtype}, which cannot hold these {given.dtype}.')


class Inlet(_Port):
    _receiver: Receiver | None = None
    _is_lent = False

    def _ready(self) -> Receiver:
        if self._receiver is None:
            self._kernel.connect()
        assert self._receiver
        if self._kernel._catching_up:
            raise ConduitError(
                f'"{self.name}" is received before the first step of a kernel that was swapped in. '
                "Keep what comes as state, and receive it only if the kernel is not `resumed`."
            )
        if self._is_lent:
            raise ConduitError(f'The last message of "{self.name}" is still borrowed. Leave that block first.')
        return self._receiver

    def _ended(self) -> SenderEnded:
        return SenderEnded(f'The sender to "{self.name}" has ended, and no more messages will come.')

    def receive(self, into: Values | None = None) -> Any:
        """Blocks until the next message has come. It is an array, which is `into` if given, or else one number."""
        receiver = self._ready()
        if into is None:
            values = np.empty(self.shape, self.dtype)
        elif (values := into).shape != self.shape or into.dtype != self.dtype or not into.flags.c_contiguous:
            raise ConduitError(f'The inlet "{self.name}" fills only a contiguous {self.dtype} array of {self.shape}.')
        if not receiver.receive(values):
            raise self._ended()
        return values if self.shape or into is not None else values.item()

    @contextmanager
    def borrowed(self) -> Iterator[Values]:
        """Like `receive`, but spares the copy of a large message. The array is read-only, and valid in the block."""
        if (values := (receiver := self._ready()).borrow()) is None:
            raise self._ended()
        values.flags.writeable, self._is_lent = False, True
        try:
            yield values
        finally:
            self._is_lent = False
            receiver.release()

    def __iter__(self) -> Iterator[Any]:
        """Each message, until the sender has ended."""
        try:
            while True:
                yield self.receive()
        except SenderEnded:
            return


class Kernel:
    """A program's place in a coupled model. It knows its own scale, and nothing of the graph.

    The program is started twice. The first time it only declares, and ends where it would first step, send or receive.
    """

    def __init__(self) -> None:
        if wire.SETUP not in os.environ:
            raise ConduitError("This program is a kernel. Name it in a coupling file, and run that by `mars couple`.")
        lines = [line.split("\t") for line in Path(os.environ[wire.SETUP]).read_text("utf-8").splitlines()]
        self._links = [words[1:] for words in lines if words[0] == "link"]
        self._parameters = {words[1]: float(words[2]) for words in lines if words[0] == "parameter"}
        self._setup = {words[0]: words[1] for words in lines}
        if int(self._setup["format"]) != wire.FORMAT:
            raise ConduitError(f"This kernel speaks format {wire.FORMAT}, and its host {self._setup['format']}.")
        self.step_count, self.seed = int(self._setup["steps"]), int(self._setup["seed"])
        self.step_seconds, self.cell_size = float(self._setup["step_seconds"]), float(self._setup["cell_size"])
        self.height, self.width = self.shape = int(self._setup["height"]), int(self._setup["width"])
        self.bounds = tuple(float(self._setup[name]) for name in ("xmin", "ymin", "xmax", "ymax"))
        self.resumed = self._catching_up = self._setup["resumed"] == "1"  # it takes over from another kernel
        self._declared: list[Sequence[object]] = []
        self._ports: dict[tuple[str, str], Inlet | Outlet] = {}
        self._states: list[Values] = []
        self._page: Any = None

    def _declare(self, *words: object) -> None:
        if self._page is not None:
            raise ConduitError(f'"{words[1]}" comes too late. Declare all before the first step, send or receive.')
        self._declared.append([" ".join(str(word).split()) for word in words])

    def parameter(self, name: str, default: Number, *, unit: str = "", description: str = "") -> Number:
        """Publish a number or a truth value, and get the one that this run has."""
        self._declare("parameter", name, type(default).__name__, float(default), unit, description)
        return type(default)(self._parameters.get(name, default))

    def inlet(
        self,
        name: str,
        dtype: DTypeLike = "float64",
        shape: int | Sequence[int] = (),
        *,
        unit: str = "",
        seconds: float = 0.0,
        cell_size: float = 0.0,
        per: Per = "",
    ) -> Inlet:
        """A port that receives. Its settings are those of `outlet`."""
        port = Inlet(self, name, *self._port("inlet", name, dtype, shape, unit, seconds, cell_size, per))
        self._ports["inlet", name] = port
        return port

    def outlet(
        self,
        name: str,
        dtype: DTypeLike = "float64",
        shape: int | Sequence[int] = (),
        *,
        unit: str = "",
        seconds: float = 0.0,
        cell_size: float = 0.0,
        per: Per = "",
    ) -> Outlet:
        """A port that sends. It is a field if its shape ends in the height and width of a grid.

        `seconds`, the time between messages, and `cell_size` are the kernel's unless given.
        `per` marks an amount that adds up over cells or steps, as a mass does and a temperature does not.
        """
        port = Outlet(self, name, *self._port("outlet", name, dtype, shape, unit, seconds, cell_size, per))
        self._ports["outlet", name] = port
        return port

    def _port(
        self, direction: str, name: str, dtype: DTypeLike, shape: int | Sequence[int], *scale: object
    ) -> tuple[np.dtype[Any], tuple[int, ...]]:
        sides = tuple(int(side) for side in np.atleast_1d(shape))
        self._declare(direction, name, np.dtype(dtype).name, ",".join(map(str, sides)), *scale)
        return np.dtype(dtype), sides

    def state(self, name: str, array: Values) -> Values:
        """Mark an array that lasts from step to step, and return it. Change it in place: a swap hands it over."""
        if not (isinstance(array, np.ndarray) and array.flags.c_contiguous and array.flags.writeable):
            raise ConduitError(f'The state "{name}" must be a contiguous NumPy array that can be written to.')
        self._declare("state", name, array.dtype.name, ",".join(map(str, array.shape)))
        self._states.append(array)
        return array

    def connect(self) -> None:
        """End the declarations. Call it before a costly set-up, which the first start then does not reach."""
        if self._page is not None:
            return
        if path := self._setup.get("declare"):
            lines = ("\t".join(map(str, words)) + "\n" for words in (*self._declared, ["end"]))
            Path(path).write_text("".join(lines), "utf-8")
            sys.exit(0)
        self._page = page = memoryview(mmap.mmap(int(self._setup["page"]), 0)).cast("q")
        for index, (direction, name, *numbers) in enumerate(self._links):
            stream, slots, window, every, last = map(int, numbers)
            if (port := self._ports.get((direction, name))) is None:
                raise ConduitError(f'The {direction} "{name}" was declared at the first start, but not at the second.')
            given = socket.socket(fileno=stream), slots, window, port.dtype.name, port.shape, page, index
            if isinstance(port, Inlet):
                port._receiver = Receiver(*given)
            else:
                port._senders = (*port._senders, sender := Sender(*given))
                sender.every, sender.last = every, last
        page[wire.PHASE] = wire.CONNECTED

    def steps(self) -> Iterator[int]:
        """The numbers of the steps that are left. Between two of them the kernel can be swapped, and then it exits."""
        self.connect()
        page = self._page
        if self._catching_up:
            self._move_state("rb")
            self._catching_up = False
        while page[wire.STEP] < min(self.step_count, page[wire.STOP_AT]):
            yield page[wire.STEP]
            page[wire.STEP] += 1
        self._move_state("wb")
        if page[wire.STEP] < self.step_count:
            page[wire.PHASE] = wire.HANDED_OVER
            sys.exit(0)
        page[wire.PHASE] = wire.COMPLETE

    def _move_state(self, mode: Literal["rb", "wb"]) -> None:
        with open(int(self._setup["state"]), mode, closefd=False) as file:
            file.seek(0)
            for array in self._states:
                (file.readinto if mode == "rb" else file.write)(array.reshape(-1).view(np.uint8).data)  # type: ignore[attr-defined]
