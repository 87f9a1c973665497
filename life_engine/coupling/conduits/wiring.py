"""The processes and links of a run, as the coordinator sends them to each host."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Literal

from pydantic import BaseModel

from life_engine.coupling.conduits.matching import Conduit
from life_engine.coupling.description.declarations import Array
from life_engine.coupling.description.definition import MAIN_HOST, KernelTable
from life_engine.coupling.description.scales import End, Scale

_STREAM_BYTES = 1 << 15  # what any socket's buffer holds


class Link(BaseModel):
    """A stream of messages between two processes, or between a process and the coordinator.

    Attributes:
        hosts: The hosts of the sender and of the receiver.
        size: The bytes of a message.
        window: How many messages the sender may be ahead. With 0, it waits until the receiver asks for one.
        every: Counting from 1, only the messages whose number is a multiple of this are carried.
        last: The number of one more message that is carried, or 0.
    """

    hosts: tuple[str, str]
    size: int
    window: int
    every: int = 1
    last: int = 0

    @property
    def shared(self) -> bool:
        """Whether the values go through shared memory."""
        return self.hosts[0] == self.hosts[1] and self.size * self.window > _STREAM_BYTES


class Attachment(BaseModel):
    """Connects a port of a process to a link, which is given by its index in `Wiring.links`."""

    direction: Literal["inlet", "outlet"]
    port: str
    link: int


class Process(BaseModel):
    """All that a host needs to start a kernel, or a conduit that has a process of its own."""

    name: str
    kind: Literal["source", "model", "conduit"]
    host: str
    files: list[str] = [""]  # the first starts, and the others can be swapped in
    build: list[str] = []
    swaps: dict[int, str] = {}
    settings: dict[str, int | float]
    parameters: dict[str, float] = {}
    arguments: list[str] = []
    states: list[Array] = []
    attachments: list[Attachment] = []

    @classmethod
    def of_kernel(cls, name: str, table: KernelTable, host: str, scale: Scale, seed: int) -> Process:
        """Describe a kernel's process, with no links yet.

        Args:
            name: The kernel's name.
            table: Its table in the coupling file.
            host: The name of the host that runs it.
            scale: Its steps and grid.
            seed: The run's seed. Each kernel gets its own from this, so that two of one kind draw different numbers.
        """
        own_seed = int.from_bytes(hashlib.sha256(f"{seed} {name}".encode()).digest()) % 2**53
        settings = asdict(scale.grid) | {"height": scale.grid.height, "width": scale.grid.width}
        return cls(
            name=name,
            kind="source" if table.source else "model",
            host=host,
            files=table.files,
            build=table.build,
            swaps=table.swaps,
            settings=settings | {"steps": scale.steps, "step_seconds": float(scale.step), "seed": own_seed},
        )


class Wiring(BaseModel):
    """The processes of a run, by name, and the links between them."""

    processes: dict[str, Process]
    links: list[Link] = []

    def _link(self, link: Link, ports: Mapping[Literal["inlet", "outlet"], tuple[str, str]]) -> int:
        for direction, (process, port) in ports.items():
            self.processes[process].attachments.append(Attachment(direction=direction, port=port, link=len(self.links)))
        self.links.append(link)
        return len(self.links) - 1

    def add_conduit(self, conduit: Conduit) -> tuple[int, int]:
        """Add `conduit`, and return the indices of the links that leave the sender and reach the receiver.

        A conduit has a process of its own, on the receiver's host, if it filters, or if its buffer is more than a
        network is sure to hold. Otherwise the two links are the same.
        """
        sender, receiver = conduit.sender, conduit.receiver
        hosts = self.processes[sender.kernel].host, self.processes[receiver.kernel].host
        outlet, inlet = (sender.kernel, sender.port.name), (receiver.kernel, receiver.port.name)
        first = Link(hosts=hosts, size=sender.port.size, window=conduit.buffer)
        if hosts[0] != hosts[1] and first.size * first.window > _STREAM_BYTES:
            first.window = 0
        elif not conduit.labels:
            number = self._link(first, {"outlet": outlet, "inlet": inlet})
            return number, number
        name = f"{sender} -> {receiver}"
        self.processes[name] = Process(
            name=name,
            kind="conduit",
            host=hosts[1],
            settings=self.processes[receiver.kernel].settings,
            arguments=[conduit.filters.model_dump_json()],
        )
        second = Link(hosts=(hosts[1], hosts[1]), size=receiver.port.size, window=conduit.buffer)
        return (
            self._link(first, {"outlet": outlet, "inlet": (name, "sent")}),
            self._link(second, {"outlet": (name, "received"), "inlet": inlet}),
        )

    def add_tap(self, end: End, every: int = 1) -> int:
        """Add a link between the port `end` and the coordinator, and return its index.

        The coordinator uses it to feed an inlet or to record an outlet. It carries each `every`-th message and the
        last.
        """
        host = self.processes[end.kernel].host
        hosts = (host, MAIN_HOST) if end.port.direction == "outlet" else (MAIN_HOST, host)
        link = Link(hosts=hosts, size=end.port.size, window=2 if end.port.shape else 64, every=every, last=end.messages)
        return self._link(link, {end.port.direction: (end.kernel, end.port.name)})
