"""One machine's part in a run: it builds and starts its processes, hands them their links, and swaps them.

It keeps every link open itself. So a kernel that is swapped in finds the messages that the last one left. `wiring` is
always that of the whole run, from which a host picks its own processes and links.
"""

from __future__ import annotations

import contextlib
import hashlib
import mmap
import os
import socket
import sys
import tempfile
import threading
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
from life_engine.coupling.hosts.child import Child, exit_error
from life_engine.coupling.hosts.core_sharing import CoreSharing
from life_engine.coupling.hosts.network import TOKEN, Address, Listener, dial
from life_engine.coupling.hosts.programs import cache_folder, command_of

STATES = "states"
_SIGNAL_BYTES = 1 << 18  # room for the headers and marks of the largest window, with the system's overhead for each


class Swap(BaseModel):
    """A request to swap a kernel for the file `to`, or the record of such a swap."""

    kernel: str
    to: str
    step: int = 0  # how many steps were complete


class Sample(BaseModel):
    """The state of one process at one moment."""

    words: list[int]  # a copy of its page
    swaps: list[Swap]
    code: int | None = None  # its exit code, or None while it runs
    log: str = ""  # its last lines, once it has failed
    digest: str = ""  # the SHA-256 of its last state, once it is complete

    def link(self, index: int, word: int) -> int:
        """The count `word`, such as `wire.MESSAGES`, of the process's link at `index`."""
        return self.words[wire.page_words(index) + word]


class AnyHost(Protocol):
    """What the coordinator asks of a host, on this machine or another. It calls the methods in this order."""

    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        """Build and start each file of the `processes` once, and block until all have declared their ports.

        Returns the declarations as text, by kernel and file. Raises ModelError if a file does not compile, or fails.
        """

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        """Open the links that lead to other hosts, whose `addresses` are given by name."""

    def start(self, wiring: Wiring) -> None:
        """Open the remaining links and start this host's processes. Every host must have dialled before."""

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        """Request these `swaps`, carry out those that are due, and return a sample of each process, by name."""

    def stop(self) -> None:
        """Kill the processes that are still running, and close all links."""


def _memory(size: int) -> int:
    """Return a descriptor of shared memory that has no name, so that only processes that inherit it can reach it."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("mars")
    else:
        with tempfile.TemporaryFile() as file:
            descriptor = os.dup(file.fileno())
    os.ftruncate(descriptor, size)
    return descriptor


class _Vertex:
    """A vertex of the graph. One program runs in it at a time, and its page and state outlast a swap."""

    child: Child

    def __init__(self, process: Process, page: int, state: int) -> None:
        self.process, self.page, self.state = process, page, state
        self.words = memoryview(mmap.mmap(page, 0)).cast("q")
        self.due = sorted(process.swaps.items())
        self.sample = Sample(words=[], swaps=[])

    def set_stop(self) -> None:
        self.words[wire.STOP_AT] = self.due[0][0] if self.due else wire.NEVER


class Host:
    """The host on this machine. It implements AnyHost. Always call `stop`, which frees what it holds."""

    def __init__(
        self, name: str, folder: Path, out: Path, model_command: Sequence[str] = (), listener: Listener | None = None
    ) -> None:
        """Make a host with no processes yet.

        Args:
            name: Its name in the wiring.
            folder: The folder of the coupling file, in which the kernels run.
            out: The results folder, in which their last states are stored.
            model_command: The command that runs a LIFE model, given its file and a scratch folder.
            listener: Accepts the links from other hosts. None if the run has only this host.
        """
        self._name, self._folder, self._out, self._model_command = name, folder, out, model_command
        self._listener = listener
        self._held = contextlib.ExitStack()
        self._scratch = Path(self._held.enter_context(tempfile.TemporaryDirectory(prefix="mars-kernels-")))
        self._commands: dict[tuple[str, str], list[str]] = {}
        self._children: list[Child] = []
        self._stopping = threading.Lock()  # one kernel may still be built when another has failed
        self._is_stopped = False
        self._vertices: dict[str, _Vertex] = {}
        self._streams: dict[tuple[int, str], socket.socket] = {}  # by link and direction
        self._slots: dict[int, int] = {}
        self._cores = CoreSharing()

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
        environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}  # so that a run repeats
        environment["NUMBA_CACHE_DIR"] = str(cache_folder() / "numba")
        environment |= {name: value for name, value in os.environ.items() if name != TOKEN}
        environment[wire.SETUP] = setup.name
        command = [*command, *process.arguments]
        self._children.append(
            child := Child(process.name, command, self._folder, environment, descriptors, echo=bool(descriptors))
        )
        return child

    def declare(self, processes: list[Process]) -> dict[str, dict[str, str]]:
        """Build the files of the `processes` in parallel, and return what each declares, by kernel and file."""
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
        with contextlib.ExitStack() as opened:
            with self._stopping:
                if self._is_stopped:
                    return ""
                declared = opened.enter_context(tempfile.NamedTemporaryFile(dir=self._scratch))
                child = self._spawn(process, file, [("declare", declared.name), ("resumed", 0)])
            if code := child.process.wait():
                raise exit_error(f'The kernel "{process.name}" ({file})', code, child.log())
            return declared.read(1 << 20).decode(errors="replace")

    def dial(self, wiring: Wiring, addresses: dict[str, Address]) -> None:
        """Open the links that lead from here to other hosts, whose `addresses` are given by name."""
        for number, link in enumerate(wiring.links):
            if link.hosts[0] == self._name != link.hosts[1]:
                assert self._listener
                stream = dial(addresses[link.hosts[1]], self._listener.token, f"link {number}")
                self._streams[number, "outlet"] = self._held.enter_context(stream)

    def _shared(self, size: int) -> int:
        self._held.callback(os.close, descriptor := _memory(size))
        return descriptor

    def start(self, wiring: Wiring) -> None:
        """Open the remaining links, close the listener, and start the processes. Waits up to 60 s for each link."""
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
                self._vertices[name] = _Vertex(process, page, self._shared(0))
                self._launch(self._vertices[name], process.files[0])

    def end_of(self, link: int, direction: str) -> tuple[socket.socket, int, int]:
        """The "inlet" or "outlet" end (`direction`) of the link numbered `link`.

        Returns its socket, the descriptor of its shared memory or -1, and its window.
        """
        return self._streams[link, direction], self._slots.get(link, -1), self._wiring.links[link].window

    def _launch(self, vertex: _Vertex, file: str) -> None:
        lines: list[tuple[object, ...]] = [("page", vertex.page), ("state", vertex.state)]
        lines.append(("resumed", int(bool(vertex.sample.swaps))))
        descriptors = [vertex.page, vertex.state]
        for each in vertex.process.attachments:
            (stream, slots, window), link = self.end_of(each.link, each.direction), self._wiring.links[each.link]
            lines.append(("link", each.direction, each.port, stream.fileno(), slots, window, link.every, link.last))
            descriptors += [stream.fileno(), *[slots] * (slots >= 0)]
        vertex.words[wire.PHASE] = wire.STARTING
        vertex.set_stop()
        vertex.child = self._spawn(vertex.process, file, lines, descriptors)

    def poll(self, swaps: list[Swap]) -> dict[str, Sample]:
        """Request these `swaps`, carry out those that are due, and return a sample of each process, by name."""
        for swap in swaps:
            if vertex := self._vertices.get(swap.kernel):
                vertex.due = sorted([*vertex.due, (vertex.words[wire.STEP], swap.to)], key=lambda due: due[0])
                vertex.set_stop()
        for name, vertex in self._vertices.items():
            if vertex.sample.code is None and (code := vertex.child.process.poll()) is not None:
                if code == 0 and vertex.words[wire.PHASE] == wire.HANDED_OVER and vertex.due:
                    vertex.sample.swaps.append(Swap(kernel=name, to=vertex.due.pop(0)[1], step=vertex.words[wire.STEP]))
                    self._launch(vertex, vertex.sample.swaps[-1].to)
                else:
                    self._ended(vertex, code)
            vertex.sample.words = vertex.words.tolist()
        living = (vertex for vertex in self._vertices.values() if vertex.sample.code is None)
        # One that is starting may be counting its cores.
        self._cores.update([each.child.process.pid for each in living if each.words[wire.PHASE] != wire.STARTING])
        return {name: vertex.sample for name, vertex in self._vertices.items()}

    def _ended(self, vertex: _Vertex, code: int) -> None:
        """Record that a process has ended. After an orderly end, close its links and store its state.

        After a failure its links stay open. The others then wait to be stopped, so that only the first cause is
        reported.
        """
        vertex.sample.code, vertex.words[wire.WAITING] = code, 0
        if code:
            vertex.sample.log = vertex.child.log()
            return
        for each in vertex.process.attachments:
            with contextlib.suppress(OSError):
                self._streams[each.link, each.direction].shutdown(socket.SHUT_WR)
        if vertex.words[wire.PHASE] == wire.COMPLETE:
            with open(vertex.state, "rb", closefd=False) as file:
                file.seek(0)
                vertex.sample.digest = hashlib.file_digest(file, "sha256").hexdigest()
                file.seek(0)
                for state in vertex.process.states:
                    (self._out / STATES).mkdir(parents=True, exist_ok=True)
                    values = np.frombuffer(file.read(state.size), state.type).reshape(state.shape)
                    np.save(self._out / STATES / f"{vertex.process.name}.{state.name}.npy", values)

    def stop(self) -> None:
        """Kill the processes that are still running, close all links, and remove the scratch folder."""
        with self._stopping:
            self._is_stopped = True
        for child in self._children:
            child.kill()
        for stream in self._streams.values():
            with contextlib.suppress(OSError):
                stream.shutdown(socket.SHUT_RDWR)  # which wakes the coordinator's threads
        self._held.close()
