"""Participants who each follow their avatar's stream and press its buttons, over plain sockets."""

from __future__ import annotations

import asyncio
import json
import random
import re
import time
from dataclasses import dataclass, field

_PATIENCE = 3.0  # seconds; a press that shows no effect counts as this long
_VIEW = re.compile(rb'"presses":(\d+),"avatar":\{.*?"state":"([\w-]+)"')


@dataclass
class Delays:
    taken: list[float] = field(default_factory=list)  # until a view shows that the run has taken the press
    effect: list[float] = field(default_factory=list)  # until it shows the avatar's script in the state asked for
    views: int = 0


class _Player:
    def __init__(self, port: int, token: str, delays: Delays) -> None:
        self._port, self._token, self._delays = port, token, delays
        self._presses, self._state = 0, b""
        self._changed = asyncio.Condition()

    def _request(self, path: str, **body: str) -> bytes:
        sent = json.dumps({"token": self._token, **body})
        head = f"POST /api/v1/participation/{path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json"
        return f"{head}\r\nContent-Length: {len(sent)}\r\n\r\n{sent}".encode()

    async def watch(self) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port, limit=1 << 20)
        try:
            writer.write(self._request("view"))
            async for line in reader:
                if view := _VIEW.search(line):
                    self._delays.views += 1
                    async with self._changed:
                        self._presses, self._state = int(view[1]), view[2]
                        self._changed.notify_all()
        finally:
            writer.close()

    async def _until(self, presses: int, state: bytes | None, since: float) -> float:
        try:
            async with asyncio.timeout(since + _PATIENCE - time.monotonic()), self._changed:
                await self._changed.wait_for(lambda: self._presses >= presses and state in (None, self._state))
        except TimeoutError:
            return _PATIENCE
        return time.monotonic() - since

    async def play(self, seconds: float, chance: random.Random) -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port)
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            await asyncio.sleep(chance.uniform(1.0, 3.0))
            side, presses = "right" if self._state == b"turn-left" else "left", self._presses + 1
            began = time.monotonic()
            writer.write(self._request("press", button=f"ask_{side}"))
            self._delays.taken.append(await self._until(presses, None, began))
            self._delays.effect.append(await self._until(presses, f"turn-{side}".encode(), began))
            if not (answer := await reader.readuntil(b"\r\n\r\n")).startswith(b"HTTP/1.1 204"):
                raise RuntimeError(f"A press was refused: {answer!r}")
        writer.close()


async def play(port: int, tokens: list[str], seconds: float) -> Delays:
    delays = Delays()
    players = [_Player(port, token, delays) for token in tokens]
    watching = [asyncio.create_task(player.watch()) for player in players]
    await asyncio.gather(*(player.play(seconds, random.Random(seed)) for seed, player in enumerate(players)))
    for task in watching:
        task.cancel()
    return delays
