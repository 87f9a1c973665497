"""Finds kernels that wait for each other. It goes by their counts of messages, so being slow is never enough."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from life_engine.coupling.clients import wire
from life_engine.coupling.conduits.wiring import Wiring
from life_engine.coupling.hosts.host import Sample

_SECONDS = 1.0  # for which a cycle must stand unchanged, since processes are not looked at in one instant


@dataclass(frozen=True)
class Block:
    """A wait that only another process can end."""

    peer: str
    link: int
    messages: int


class Watch:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._ends: dict[tuple[int, str], tuple[str, int]] = {
            (each.link, each.direction): (name, index)
            for name, process in wiring.processes.items()
            for index, each in enumerate(process.attachments)
        }
        self._since: dict[str, tuple[Block, float]] = {}

    def _block(self, name: str, samples: Mapping[str, Sample]) -> Block | None:
        attachments, mine = self._wiring.processes[name].attachments, samples[name]
        if not 0 <= (index := mine.words[wire.WAITING] - 1) < len(attachments):
            return None
        link, sending = attachments[index].link, attachments[index].direction == "outlet"
        if (other := self._ends.get((link, "inlet" if sending else "outlet"))) is None:
            return None  # the coordinator, which waits for nobody
        theirs, messages = samples[other[0]], mine.link(index, wire.MESSAGES)
        ahead = messages - theirs.link(other[1], wire.MESSAGES)
        stuck = ahead >= (self._wiring.links[link].window if sending else 0)
        return Block(other[0], link, messages) if stuck and theirs.words[wire.WAITING] != other[1] + 1 else None

    def look(self, samples: Mapping[str, Sample], now: float) -> list[tuple[str, Block, bool]]:
        """Each process that can never go on, what it waits for, and whether it is part of a cycle."""
        before, self._since = self._since, {}
        for name in samples:
            if block := self._block(name, samples):
                self._since[name] = before[name] if name in before and before[name][0] == block else (block, now)
        if not _doomed({name: block for name, (block, then) in self._since.items() if now - then >= _SECONDS}):
            return []
        return _doomed({name: block for name, (block, _) in self._since.items()})


def _doomed(blocks: Mapping[str, Block]) -> list[tuple[str, Block, bool]]:
    found = []
    for name, block in blocks.items():
        seen, at = {name}, block.peer
        while at in blocks and at not in seen:
            seen.add(at)
            at = blocks[at].peer
        if at in blocks:
            found.append((name, block, at == name))
    return found
