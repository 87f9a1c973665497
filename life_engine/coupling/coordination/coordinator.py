"""Launches a plan on its hosts, and follows it to its end. No message between kernels passes through here."""

from __future__ import annotations

import contextlib
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from life_engine.base.files import write_whole
from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.wiring import Wiring
from life_engine.coupling.coordination.monitor import Monitor
from life_engine.coupling.coordination.plan import Plan
from life_engine.coupling.description.definition import MAIN_HOST
from life_engine.coupling.description.scales import End
from life_engine.coupling.description.status import STATUS, take_requests
from life_engine.coupling.hosts.host import AnyHost, Host, Sample, Swap
from life_engine.coupling.hosts.remote import RemoteHost
from life_engine.results.manifest import PAUSE

_POLL_SECONDS = 0.02
_LONGEST_SLEEP_SECONDS = 0.1
_STATUS_SECONDS = 0.25
_REPORT_SECONDS = 0.5
Messages = Iterable[wire.Values]


class Coordinator:
    """Runs a plan once. Call `feed` and `tap` first, and then `run`. The caller stops the hosts afterwards.

    Args:
        plan: A plan whose kernels have declared their ports.
        main: The host on this machine.
        others: The hosts on other machines, by name.
        out: The results folder, which holds the status and the requests to swap or pause.
    """

    def __init__(self, plan: Plan, main: Host, others: Mapping[str, RemoteHost], out: Path) -> None:
        self._plan, self._main, self._others, self._out = plan, main, others, out
        self._hosts: list[AnyHost] = [main, *others.values()]
        self._wiring = Wiring(processes=plan.processes)
        self._monitor = Monitor(plan, self._wiring, [self._wiring.add_conduit(each) for each in plan.joined.conduits])
        self._feeds: list[Callable[[], None]] = []
        self._taps: list[Callable[[], None]] = []
        self.started_at = 0.0  # when all kernels had connected, by time.monotonic

    def feed(self, end: End, messages: Messages) -> None:
        """Have `messages` sent to the inlet `end` during the run, by a thread of their own."""
        link = self._wiring.add_tap(end)

        def send() -> None:
            stream, slots, window = self._main.end_of(link, "outlet")
            sender = wire.Sender(stream, slots, window, end.port.type, end.port.shape, [0] * wire.page_words(1), 0)
            for values in messages:
                if not sender.send(np.asarray(values, end.port.type, order="C")):
                    break
            stream.shutdown(socket.SHUT_WR)

        self._feeds.append(send)

    def tap(self, end: End, every: int, follow: Callable[[Messages], None]) -> None:
        """Have the outlet `end` read during the run, by a thread of its own.

        `follow` is called once, with an iterator of each `every`-th message and the last, and must take them all.
        """
        link = self._wiring.add_tap(end, every)

        def messages() -> Iterator[wire.Values]:
            given = *self._main.end_of(link, "inlet"), end.port.type, end.port.shape
            receiver = wire.Receiver(*given, [0] * wire.page_words(1), 0)
            window, asked = given[2], time.monotonic()
            while receiver.receive(values := np.empty(end.port.shape, end.port.type)):
                waited = time.monotonic() - asked
                yield values
                if window > 2 and waited > 0.001:  # let half a window of numbers gather, to wake only once
                    time.sleep(min(waited * window / 2, _LONGEST_SLEEP_SECONDS))
                asked = time.monotonic()

        self._taps.append(lambda: follow(messages()))

    def run(self, report: Callable[[int], None]) -> dict[str, str] | None:
        """Start all processes, and block until they have ended. `report` is called now and then with the tick.

        Returns:
            The digest of each kernel's last state, or None if the run was asked to pause.

        Raises:
            ModelError: If a process fails, the kernels deadlock, or a host is lost.
        """
        addresses = {name: host.address for name, host in self._others.items()}
        self._main.dial(self._wiring, addresses)
        for remote in self._others.values():
            remote.dial(self._wiring, addresses | {MAIN_HOST: remote.coordinator})
        for host in self._hosts:
            host.start(self._wiring)
        threads = ThreadPoolExecutor(len(self._feeds) + len(self._taps) + 1)
        try:
            feeds, taps = (list(map(threads.submit, tasks)) for tasks in (self._feeds, self._taps))
            samples = self._follow(feeds, taps, report)
        finally:
            threads.shutdown(wait=False)  # they end when the host closes their links
            self._monitor.status.end()
            with contextlib.suppress(OSError):
                self._write_status()
        return {name: samples[name].digest for name in self._plan.definition.kernels} if samples else None

    def _follow(
        self, feeds: list[Future[None]], taps: list[Future[None]], report: Callable[[int], None]
    ) -> dict[str, Sample] | None:
        began = due = report_due = time.monotonic()
        swaps: list[Swap] = []
        while True:
            samples = {name: sample for host in self._hosts for name, sample in host.poll(swaps).items()}
            ended, now, swaps = self._monitor.update(samples), time.monotonic(), []
            if not self.started_at and all(each.words[wire.PHASE] != wire.STARTING for each in samples.values()):
                self.started_at = now
            for task in feeds + taps:
                if task.done() or (ended and task in taps):  # a feed may be left with messages that nobody wants
                    task.result()
            if ended:
                return samples
            if now >= due:
                if (self._out / PAUSE).exists():
                    return None
                files = {name: table.files for name, table in self._plan.definition.kernels.items()}
                swaps = [Swap(kernel=name, to=to) for name, to in take_requests(self._out) if to in files.get(name, ())]
                self._write_status()
                due = now + _STATUS_SECONDS
            if now >= report_due:  # less and less often, so that a week's run stores only a few thousand chunks
                self._write_status()  # first, so that no kernel seems to be behind what is stored
                report(self._monitor.tick())
                report_due = now + max(_REPORT_SECONDS, (now - began) / 500)
            time.sleep(_POLL_SECONDS * min(1 + now - began, 5))  # a short run ends promptly, and a long one pays little

    def _write_status(self) -> None:
        self._monitor.count_messages()
        write_whole(self._out / STATUS, self._monitor.status.model_dump_json(indent=1))
