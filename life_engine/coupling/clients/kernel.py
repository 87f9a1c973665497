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
    """A port that sends messages. Get one from `Kernel.outlet`, and do not construct it yourself.

    Attributes:
        name: The port's name.
        dtype: The type of its values.
        shape: The shape of each message.
        connected: Whether a conduit or a result takes its messages. It is False at the kernel's first start.

    Example:
        level = kernel.outlet("level", unit="m")
        for step in kernel.steps():
            level.send(0.1 * step)
    """

    _senders: Sequence[Sender] = ()

    def send(self, values: ArrayLike) -> bool:
        """Send one message to every receiver. Blocks while any receiver's buffer is full.

        The values are copied before it returns, so you may change the array at once. What a kernel that was swapped in
        sends before its first step is dropped, since the earlier kernel has sent it.

        Args:
            values: A number or an array with exactly the port's shape. It is converted to the port's type, but an
                integer port takes only integers and truth values that fit.

        Returns:
            False once all receivers have ended, so that nothing was sent. Otherwise True.

        Raises:
            ConduitError: If the shape or the type does not fit the port.
        """
        if not self._senders:
            self._kernel.connect()
        if self._kernel._catching_up:
            return True
        given = np.asarray(values, order="C")
        if given.shape != self.shape:
            raise ConduitError(f'The outlet "{self.name}" has the shape {self.shape}, but got {given.shape}.')
        if given.dtype != self.dtype:
            given = self._converted(given)
        return any([sender.send(given) for sender in self._senders])  # noqa: C419 (a generator would stop early)

    def blank(self) -> Values:
        """Return an uninitialised array to fill and pass to `send`. Blocks while a receiver's buffer is full.

        For a large message on one host, the array lies in shared memory, which saves a copy. Do not use it after
        `send`.

        Example:
            message = outlet.blank()
            np.multiply(density, speed, out=message)
            outlet.send(message)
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
    """A port that receives messages. Get one from `Kernel.inlet`, and do not construct it yourself.

    Attributes:
        name: The port's name.
        dtype: The type of its values.
        shape: The shape of each message.
        connected: Whether a conduit or data feeds it. It is False at the kernel's first start.

    Example:
        rain = kernel.inlet("rain", shape=kernel.shape, unit="mm", per="step")
        for step in kernel.steps():
            water += rain.receive()
    """

    _receiver: Receiver | None = None
    _is_borrowed = False

    def _ready(self) -> Receiver:
        if self._receiver is None:
            self._kernel.connect()
        assert self._receiver
        if self._kernel._catching_up:
            raise ConduitError(
                f'"{self.name}" is received before the first step of a kernel that was swapped in. '
                "Keep what comes as state, and receive it only if the kernel is not `resumed`."
            )
        if self._is_borrowed:
            raise ConduitError(f'The last message of "{self.name}" is still borrowed. Leave that block first.')
        return self._receiver

    def _ended(self) -> SenderEnded:
        return SenderEnded(f'The sender to "{self.name}" has ended, and no more messages will come.')

    def receive(self, into: Values | None = None) -> Any:
        """Block until the next message arrives, and return a copy of it that is yours to keep.

        Args:
            into: A C-contiguous array of the port's shape and type to copy the message into. None makes a new array.

        Returns:
            `into` if it is given. Otherwise a new array, or a Python number if the port's shape is ().

        Raises:
            SenderEnded: If the sender has ended, and all its messages have been received.
            ConduitError: If `into` does not fit, if the last message is still borrowed, or if the kernel was swapped in
                and has not reached its first step.
        """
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
        """Block and raise like `receive`, but do not copy a message that lies in shared memory.

        The array is read-only, and valid only inside the `with` block. Until the block ends, the message keeps its
        place in the conduit's buffer.

        Example:
            with inlet.borrowed() as rain:
                water += rain
        """
        if (values := (receiver := self._ready()).borrow()) is None:
            raise self._ended()
        values.flags.writeable, self._is_borrowed = False, True
        try:
            yield values
        finally:
            self._is_borrowed = False
            receiver.release()

    def __iter__(self) -> Iterator[Any]:
        """Yield each message as `receive` returns it, until the sender has ended."""
        try:
            while True:
                yield self.receive()
        except SenderEnded:
            return


class Kernel:
    """A program's connection to a coupled model. It knows its own scale, and nothing of the other kernels.

    Make one, declare its parameters, ports and state, and then loop over `steps`. The program is started twice. The
    first time it only declares, and exits where it would first step, send or receive. So the code before that point
    runs twice: call `connect` before a costly set-up.

    Attributes:
        step_count: How many steps the kernel takes in the whole run.
        step_seconds: The simulated time of one step.
        shape: The rows and columns of its grid, which are also `height` and `width`. The north row comes first.
        cell_size: The side of a cell, in the scenario's unit of length.
        bounds: The scenario's (xmin, ymin, xmax, ymax).
        seed: A seed for its random numbers, made from the run's seed and the kernel's name.
        resumed: Whether this program was swapped in, and takes over from another.

    Raises:
        ConduitError: If the program was not started by a coupled run or by `try_kernel`. Each method that declares
            raises it too, if it is called after the first step, send or receive.

    Example:
        kernel = Kernel()
        strength = kernel.parameter("strength", 2.0, unit="mm")
        fall = kernel.outlet("fall", shape=kernel.shape, unit="mm", per="step")
        for step in kernel.steps():
            fall.send(np.full(kernel.shape, strength))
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
        self.resumed = self._catching_up = self._setup["resumed"] == "1"  # `_catching_up` ends at the first step
        self._declared: list[Sequence[object]] = []
        self._ports: dict[tuple[str, str], Inlet | Outlet] = {}
        self._states: list[Values] = []
        self._page: Any = None

    def _declare(self, *words: object) -> None:
        if self._page is not None:
            raise ConduitError(f'"{words[1]}" comes too late. Declare all before the first step, send or receive.')
        self._declared.append([" ".join(str(word).split()) for word in words])

    def parameter(self, name: str, default: Number, *, unit: str = "", description: str = "") -> Number:
        """Publish a parameter, and return its value in this run.

        Args:
            name: Users set the parameter as `KERNEL.name`.
            default: A Python float, int or bool. The result has the same type. At the first start it is the default.
            unit: Its unit, such as "mm/day".
            description: A text that users see beside the parameter.
        """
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
        """Declare a port that receives, and return it. The conduit converts messages to what is declared here.

        Args:
            name: The coupling file refers to the port as `KERNEL.name`.
            dtype: uint8, int32, int64, float32 or float64.
            shape: The shape of each message, and () for one number. A field's ends in the height and width of a grid.
            unit: The unit in which the values are wanted, such as "mm/day".
            seconds: The simulated time between messages, a whole number of the kernel's steps. 0 means one step.
            cell_size: The side of a field's cells. 0 means the kernel's.
            per: "cell", "step" or "cell,step" for an amount, and "" for a level. See `outlet`.
        """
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
        """Declare a port that sends, and return it.

        Args:
            name: The coupling file refers to the port as `KERNEL.name`.
            dtype: uint8, int32, int64, float32 or float64.
            shape: The shape of each message, and () for one number. It has up to 8 dimensions and 1 GiB. The port is a
                field if its shape ends in the height and width of a grid over the scenario's bounds.
            unit: The unit of the values, such as "mm/day".
            seconds: The simulated time between messages, a whole number of the kernel's steps. 0 means one step.
            cell_size: The side of a field's cells. 0 means the kernel's.
            per: "cell", "step" or "cell,step" for an amount that adds up over those, such as a mass. "" is for a level,
                such as a temperature. Both ends of a conduit must agree, unless one says "any".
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
        """Declare `array` as state that lasts from step to step, under `name`, and return it without a copy.

        Change the array in place. A swap hands its contents to the next program, which has them from its first step on.
        The last contents are stored in the results as `states/KERNEL.name.npy`.

        Raises:
            ConduitError: If it is not a C-contiguous NumPy array that can be written to.
        """
        if not (isinstance(array, np.ndarray) and array.flags.c_contiguous and array.flags.writeable):
            raise ConduitError(f'The state "{name}" must be a contiguous NumPy array that can be written to.')
        self._declare("state", name, array.dtype.name, ",".join(map(str, array.shape)))
        self._states.append(array)
        return array

    def connect(self) -> None:
        """End the declarations, and open the ports. It does not wait for other kernels, and may be called again.

        At the first start, the program exits here. The first step, send or receive calls it for you. Call it yourself
        before a costly set-up, which then runs only once.
        """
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
        """Yield the number of each step that is left. Steps count from 0, and go on counting across a swap.

        Between two steps the kernel can be swapped out: it then saves its state and raises SystemExit, so the code
        after the loop does not run.
        """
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
