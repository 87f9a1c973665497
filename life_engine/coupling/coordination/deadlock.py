"""Finds kernels that wait for each other. It compares counts of messages, so a slow kernel is never reported."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.wiring import Wiring
from life_engine.coupling.hosts.host import Sample

_STABLE_SECONDS = 1.0  # how long a cycle must stay unchanged, since the processes are not sampled at one instant


@dataclass(frozen=True)
class Wait:
    """A wait that only another process can end."""

    peer: str
    link: int
    messages: int


class DeadlockDetector:
    """Remembers since when each process of `wiring` has been in the same wait."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._ends: dict[tuple[int, str], tuple[str, int]] = {
            (each.link, each.direction): (name, index)
            for name, process in wiring.processes.items()
            for index, each in enumerate(process.attachments)
        }
        self._since: dict[str, tuple[Wait, float]] = {}

    def _wait_of(self, name: str, samples: Mapping[str, Sample]) -> Wait | None:
        attachments, mine = self._wiring.processes[name].attachments, samples[name]
        if not 0 <= (index := mine.words[wire.WAITING] - 1) < len(attachments):
            return None
        link, sending = attachments[index].link, attachments[index].direction == "outlet"
        if (other := self._ends.get((link, "inlet" if sending else "outlet"))) is None:
            return None  # the coordinator, which waits for nobody
        theirs, messages = samples[other[0]], mine.link(index, wire.MESSAGES)
        ahead = messages - theirs.link(other[1], wire.MESSAGES)
        stuck = ahead >= (self._wiring.links[link].window if sending else 0)
        return Wait(other[0], link, messages) if stuck and theirs.words[wire.WAITING] != other[1] + 1 else None

    def check(self, samples: Mapping[str, Sample], now: float) -> list[tuple[str, Wait, bool]]:
        """Take the `samples` of all processes at the time `now`, in seconds, and list the deadlocked ones.

        Each entry has a process that can never go on, its wait, and whether it is part of a cycle. The list is empty
        until a cycle has stayed unchanged for a second.
        """
        before, self._since = self._since, {}
        for name in samples:
            if wait := self._wait_of(name, samples):
                self._since[name] = before[name] if name in before and before[name][0] == wait else (wait, now)
        if not _deadlocked({name: wait for name, (wait, then) in self._since.items() if now - then >= _STABLE_SECONDS}):
            return []
        return _deadlocked({name: wait for name, (wait, _) in self._since.items()})


def _deadlocked(waits: Mapping[str, Wait]) -> list[tuple[str, Wait, bool]]:
    found = []
    for name, wait in waits.items():
        seen, at = {name}, wait.peer
        while at in waits and at not in seen:
            seen.add(at)
            at = waits[at].peer
        if at in waits:
            found.append((name, wait, at == name))
    return found
