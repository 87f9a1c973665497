"""One machine's part in a run: it builds and starts its processes, hands them their links, and swaps them.

It keeps every link open itself. So a kernel that is swapped in finds the very messages that the last one left.
"""

from __future__ import annotations

import contextlib
import hashlib
import mmap
import os
import socket
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Protocol

import numpy as np
from pydantic import BaseModel

from life_engine.base.cores import usable_cores
from life_engine.base.errors import ModelError
from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.wiring import Process, Wiring
from life_engine.coupling.hosts.child import Child, death
from life_engine.coupling.hosts.network import TOKEN, Address, Listener, dial
from life_engine.coupling.hosts.programs import cache_folder, command_of

STATES = "states"
_SIGNAL_BYTES = 1 << 18  # room for the headers and marks of the largest window, with the system's overhead for each


class Swap(BaseModel):
    kernel: str
    to: str
    step: int = 0  # how many were complete


class Sample(BaseModel):
    """A process at one moment."""

    words: list[int]  # its page
    swaps: list[Swap]
    code: int | None = None
    log: str = ""  # once it has failed
    digest: str = ""  # of its last state

    def link(self, index: int, word: int) -> int:
        return self.words[wire.page_words(index) + word]


class AnyHost(Protocol):
    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        """What each file of each kernel declares."""

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        """Open the links that lead to other hosts."""

    def start(self, wiring: Wiring) -> None: ...

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        """Ask for these swaps, carry out those that are due, and look at every process."""

    def stop(self) -> None: ...


def _memory(size: int) -> int:
    """A descriptor of shared memory that has no name, so that only those who inherit it can reach it."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("mars")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    os.ftruncate(descriptor, size)
    return descriptor


class _Seat:
    """A vertex of the graph, in which one program sits at a time."""

    child: Child

    def __init__(self, process: Process, page: int, state: int) -> None:
        self.process, self.page, self.state = process, page, state
        self.words = memoryview(mmap.mmap(page, 0)).cast("q")
        self.due = sorted(process.swaps.items())
        self.sample = Sample(words=[], swaps=[])

    def set_stop(self) -> None:
        self.words[wire.STOP_AT] = self.due[0][0] if self.due else wire.NEVER


class Host:
    def __init__(
        self, name: str, folder: Path, out: Path, model_command: Sequence[str] = (), listener: Listener | None = None
    ) -> None:
        """`folder` holds the coupling file. `model_command` runs a LIFE model, given its file and a scratch folder."""
        self._name, self._folder, self._out, self._model_command = name, folder, out, model_command
        self._listener = listener
        self._held = contextlib.ExitStack()
        self._scratch = Path(self._held.enter_context(tempfile.TemporaryDirectory(prefix="mars-kernels-")))
        self._commands: dict[tuple[str, str], list[str]] = {}
        self._children: list[Child] = []
        self._seats: dict[str, _Seat] = {}
        self._streams: dict[tuple[int, str], socket.socket] = {}  # by link and direction
        self._slots: dict[int, int] = {}

    def _spawn(
        self, process: Process, file: str, lines: list[tuple[object, ...]], descriptors: Sequence[int] = ()
    ) -> Child:
        lines = [("format", wire.FORMAT), *process.settings.items(), *lines]
        lines += (("parameter", name, value) for name, value in process.parameters.items())
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=self._scratch, delete=False) as setup:
            setup.writelines("\t".join(map(str, words)) + "\n" for words in lines)
        if process.kind == "conduit":
            command = [sys.executable, "-P", "-u", "-m", "life_engine.coupling.conduits.filters"]
        elif process.kind == "model":
            command = [*self._model_command, file, str(self._scratch / process.name)]
        else:
            command = self._commands[process.name, file]
        environment = {"OPENBLAS_NUM_THREADS": "1", "NUMBA_CACHE_DIR": str(cache_folder() / "numba")}
        environment |= {name: value for name, value in os.environ.items() if name != TOKEN}
        environment[wire.SETUP] = setup.name
        command = [*command, *process.arguments]
        self._children.append(
            child := Child(process.name, command, self._folder, environment, descriptors, aloud=bool(descriptors))
        )
        return child

    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        pool = ThreadPoolExecutor(usable_cores())
        try:
            texts = {each.name: {f: pool.submit(self._declare, each, f) for f in each.files} for each in processes}
            return {name: {file: text.result() for file, text in files.items()} for name, files in texts.items()}
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _declare(self, process: Process, file: str) -> str:
        try:
            self._commands[process.name, file] = command_of(self._folder, file, process.build)
        except ModelError as error:
            raise ModelError(f'The kernel "{process.name}": {error.message}', error.trace) from None
        with tempfile.NamedTemporaryFile(dir=self._scratch) as declared:
            child = self._spawn(process, file, [("declare", declared.name), ("resumed", 0)])
            if code := child.process.wait():
                raise death(f'The kernel "{process.name}" ({file})', code, child.log())
            return declared.read(1 << 20).decode(errors="replace")

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        for number, link in enumerate(wiring.links):
            if link.hosts[0] == self._name != link.hosts[1]:
                assert self._listener
                stream = dial(addresses[link.hosts[1]], self._listener.token, f"link {number}")
                self._streams[number, "outlet"] = self._held.enter_context(stream)

    def _shared(self, size: int) -> int:
        self._held.callback(os.close, descriptor := _memory(size))
        return descriptor

    def start(self, wiring: Wiring) -> None:
        self._wiring = wiring
        for number, link in enumerate(wiring.links):
            if link.hosts == (self._name, self._name):
                pair = map(self._held.enter_context, socket.socketpair())
                self._streams[number, "outlet"], self._streams[number, "inlet"] = pair
                if link.shared:
                    self._streams[number, "outlet"].setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SIGNAL_BYTES)
                    self._slots[number] = self._shared(link.size * link.window)
            elif link.hosts[1] == self._name:
                assert self._listener
                self._streams[number, "inlet"] = self._held.enter_context(self._listener.take(f"link {number}", 60))
        if self._listener:
            self._listener.close()
        for name, process in wiring.processes.items():
            if process.host == self._name:
                page = self._shared(8 * wire.page_words(len(process.attachments)))
                self._seats[name] = _Seat(process, page, self._shared(0))
                self._seat(self._seats[name], process.files[0])

    def end_of(self, link: int, direction: str) -> tuple[socket.socket, int, int]:
        """The stream, the shared memory or -1, and the window."""
        return self._streams[link, direction], self._slots.get(link, -1), self._wiring.links[link].window

    def _seat(self, seat: _Seat, file: str) -> None:
        lines: list[tuple[object, ...]] = [("page", seat.page), ("state", seat.state)]
        lines.append(("resumed", int(bool(seat.sample.swaps))))
        descriptors = [seat.page, seat.state]
        for each in seat.process.attachments:
            (stream, slots, window), link = self.end_of(each.link, each.direction), self._wiring.links[each.link]
            lines.append(("link", each.direction, each.port, stream.fileno(), slots, window, link.every, link.last))
            descriptors += [stream.fileno(), *[slots] * (slots >= 0)]
        seat.words[wire.PHASE] = wire.STARTING
        seat.set_stop()
        seat.child = self._spawn(seat.process, file, lines, descriptors)

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        for swap in swaps:
            if seat := self._seats.get(swap.kernel):
                seat.due = sorted([*seat.due, (seat.words[wire.STEP], swap.to)], key=lambda due: due[0])
                seat.set_stop()
        for name, seat in self._seats.items():
            if seat.sample.code is None and (code := seat.child.process.poll()) is not None:
                if code == 0 and seat.words[wire.PHASE] == wire.HANDED_OVER and seat.due:
                    seat.sample.swaps.append(Swap(kernel=name, to=seat.due.pop(0)[1], step=seat.words[wire.STEP]))
                    self._seat(seat, seat.sample.swaps[-1].to)
                else:
                    self._ended(seat, code)
            seat.sample.words = seat.words.tolist()
        return {name: seat.sample for name, seat in self._seats.items()}

    def _ended(self, seat: _Seat, code: int) -> None:
        """Others hear only of an orderly end. After a failure they wait to be stopped, so that one cause is told."""
        seat.sample.code, seat.words[wire.WAITING] = code, 0
        if code:
            seat.sample.log = seat.child.log()
            return
        for each in seat.process.attachments:
            with contextlib.suppress(OSError):
                self._streams[each.link, each.direction].shutdown(socket.SHUT_WR)
        if seat.words[wire.PHASE] == wire.COMPLETE:
            with open(seat.state, "rb", closefd=False) as file:
                file.seek(0)
                seat.sample.digest = hashlib.file_digest(file, "sha256").hexdigest()
                file.seek(0)
                for state in seat.process.states:
                    (self._out / STATES).mkdir(parents=True, exist_ok=True)
                    values = np.frombuffer(file.read(state.size), state.type).reshape(state.shape)
                    np.save(self._out / STATES / f"{seat.process.name}.{state.name}.npy", values)

    def stop(self) -> None:
        for child in self._children:
            child.kill()
        for stream in self._streams.values():
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)  # which wakes the coordinator's threads
        self._held.close()
