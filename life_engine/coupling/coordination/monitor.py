"""Turns the hosts' samples into a run's status and progress, and raises when a kernel fails or kernels deadlock."""

from __future__ import annotations

import time
from collections.abc import Mapping
from fractions import Fraction

from life_engine.base.errors import ModelError
from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.wiring import Wiring
from life_engine.coupling.coordination.deadlock import DeadlockDetector
from life_engine.coupling.coordination.plan import Plan
from life_engine.coupling.description.scales import End
from life_engine.coupling.description.status import KernelStatus, KernelSwap, KernelWait
from life_engine.coupling.hosts.child import exit_error
from life_engine.coupling.hosts.host import Sample
from life_engine.coupling.hosts.programs import language_of


class Monitor:
    """Keeps `status` up to date during a run."""

    def __init__(self, plan: Plan, wiring: Wiring, links: list[tuple[int, int]]) -> None:
        """Monitor `plan`, which runs as `wiring`. `links` has the first and last link of each of its conduits."""
        self.status = plan.graph()
        self._plan, self._wiring, self._links, self._detector = plan, wiring, links, DeadlockDetector(wiring)
        self._samples: Mapping[str, Sample] = {}
        self._updated_at = time.monotonic()
        self._waits: dict[tuple[str, int], KernelWait] = {}  # by the kernel and its link
        for each, (first, last) in zip(self.status.conduits, links, strict=True):
            self._waits[each.sender, first] = KernelWait(kernel=each.receiver, port=each.outlet, to="send")
            self._waits[each.receiver, last] = KernelWait(kernel=each.sender, port=each.inlet, to="receive")

    def update(self, samples: Mapping[str, Sample]) -> bool:
        """Update the kernels' status from the `samples` of all processes, and return whether all have ended.

        Raises ModelError if a process has failed or has ended before it connected, or if there is a deadlock.
        """
        now, self._samples = time.monotonic(), samples
        for kernel in self.status.kernels:
            self._update_kernel(kernel, samples[kernel.name], now - self._updated_at)
        self._updated_at = now
        for name, sample in samples.items():
            what = "conduit" if self._wiring.processes[name].kind == "conduit" else "kernel"
            if sample.code:
                raise exit_error(f'The {what} "{name}"', sample.code, sample.log)
            if sample.code == 0 and sample.words[wire.PHASE] == wire.STARTING:
                raise ModelError(f'The {what} "{name}" ended before its first step, send or receive.')
        if deadlocked := self._detector.check(samples, now):
            raise self._deadlock({name: within for name, _, within in deadlocked})
        return all(sample.code == 0 for sample in samples.values())

    def _update_kernel(self, kernel: KernelStatus, sample: Sample, seconds: float) -> None:
        process, index = self._wiring.processes[kernel.name], sample.words[wire.WAITING] - 1
        link = process.attachments[index].link if 0 <= index < len(process.attachments) else -1
        kernel.step, kernel.waits = sample.words[wire.STEP], self._waits.get((kernel.name, link))
        for swap in sample.swaps[len(kernel.swaps) :]:
            kernel.swaps.append(KernelSwap(step=swap.step, to=swap.to))
            kernel.file, kernel.language = swap.to, language_of(swap.to) if process.kind == "source" else "LIFE"
        if sample.code is not None:
            kernel.state = "failed" if sample.code else "finished"
        elif sample.words[wire.PHASE] in (wire.STARTING, wire.HANDED_OVER):
            kernel.state = "starting"
        elif kernel.waits:
            kernel.state, waited = "waiting", kernel.waited_seconds
            waited[kernel.waits.kernel] = waited.get(kernel.waits.kernel, 0.0) + seconds
        else:
            kernel.state = "computing"
            kernel.computing_seconds += seconds
        if not kernel.step and process.kind == "source":
            time_reached = self._time_by_ports(kernel.name, finished=kernel.state == "finished")
            kernel.step = time_reached // self._plan.scales[kernel.name].step

    def _deadlock(self, deadlocked: Mapping[str, bool]) -> ModelError:
        cycle: list[str] = []
        others: list[str] = []
        for kernel in self.status.kernels:
            if kernel.name in deadlocked and (wait := kernel.waits):
                kernel.state = "deadlocked"
                verb = f'to receive "{wait.port}" from' if wait.to == "receive" else f'to send "{wait.port}" to'
                (cycle if deadlocked[kernel.name] else others).append(f"  {kernel.name} waits {verb} {wait.kernel}")
        lines = ["Deadlock. These kernels wait for each other:", *cycle]
        lines += ["These wait for them:", *others] if others else []
        advice = "Change the order of a kernel's calls, or give a conduit an initial value or a larger buffer."
        return ModelError("\n".join([*lines, advice]))

    def _counts(self, kernel: str, word: int) -> dict[int, int]:
        attachments = self._wiring.processes[kernel].attachments if kernel in self._samples else []
        return {each.link: self._samples[kernel].link(index, word) for index, each in enumerate(attachments)}

    def count_messages(self) -> None:
        """Update each conduit's counts of sent and received messages from the last samples."""
        for each, (first, last) in zip(self.status.conduits, self._links, strict=True):
            each.sent = self._counts(each.sender, wire.MESSAGES).get(first, 0)
            each.received = self._counts(each.receiver, wire.MESSAGES).get(last, 0)

    def tick(self) -> int:
        """The scenario's last tick that all kernels have passed, but never the final one.

        It is -1 until each LIFE model has set itself up, which it does in its first step.
        """
        scenario = self._plan.scenario
        times = [scenario.step * (scenario.steps - 1)]
        for kernel in self.status.kernels:
            if kernel.state != "finished":
                if not kernel.step and self._wiring.processes[kernel.name].kind == "model":
                    return -1
                times.append(kernel.step * self._plan.scales[kernel.name].step)
        return min(times) // scenario.step

    def _time_by_ports(self, kernel: str, *, finished: bool) -> Fraction:
        """The seconds that a kernel has simulated, judged by its messages, if it counts its steps itself."""
        offered, time = self._counts(kernel, wire.OFFERED), Fraction(0)
        for each in self._wiring.processes[kernel].attachments:
            if port := self._plan.declared[kernel].port(each.direction, each.port):
                complete = offered.get(each.link, 0) - (not finished)  # the last message may be of a step under way
                time = max(time, complete * End(kernel, port, self._plan.scales[kernel]).period)
        return time
