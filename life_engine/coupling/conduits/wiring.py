"""The processes and links of a run, as each host is told of them."""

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
    hosts: tuple[str, str]  # of the sender and the receiver
    size: int  # of a message
    window: int
    every: int = 1
    last: int = 0

    @property
    def shared(self) -> bool:
        """Whether the values go through shared memory."""
        return self.hosts[0] == self.hosts[1] and self.size * self.window > _STREAM_BYTES


class Attachment(BaseModel):
    direction: Literal["inlet", "outlet"]
    port: str
    link: int


class Process(BaseModel):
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
        """Each kernel has a seed of its own, so that two of one kind do not draw alike."""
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
    processes: dict[str, Process]
    links: list[Link] = []

    def _link(self, link: Link, ports: Mapping[Literal["inlet", "outlet"], tuple[str, str]]) -> int:
        for direction, (process, port) in ports.items():
            self.processes[process].attachments.append(Attachment(direction=direction, port=port, link=len(self.links)))
        self.links.append(link)
        return len(self.links) - 1

    def add_conduit(self, conduit: Conduit) -> tuple[int, int]:
        """The link that leaves the sender, and the one that reaches the receiver.

        A conduit has a process of its own, beside the receiver, if it filters, or if its buffer is more than a
        network is sure to hold. Otherwise the two links are one.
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
        """A link between a port and the coordinator, which feeds data to inlets and records outlets."""
        host = self.processes[end.kernel].host
        hosts = (host, MAIN_HOST) if end.port.direction == "outlet" else (MAIN_HOST, host)
        link = Link(hosts=hosts, size=end.port.size, window=2 if end.port.shape else 64, every=every, last=end.messages)
        return self._link(link, {end.port.direction: (end.kernel, end.port.name)})
