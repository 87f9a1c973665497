"""A play as its client meets it: through the server, a worker and a confined engine."""

from __future__ import annotations

import base64
import json
import random
import statistics
import threading
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numpy import percentile

from benchmarks.service import serving
from mars.client import Client
from mars.examples import write_plane

AGENTS = 10_000
_SECONDS, _CHANGES, _SET_UPS = 10, 200, 20

Frame = dict[str, Any]


class _Watcher(threading.Thread):
    """Follows a play's stream, and unpacks each frame's map as a browser does."""

    def __init__(self, client: Client, path: str) -> None:
        super().__init__(daemon=True)
        self._client, self._path, self._arrived = client, path, threading.Condition()
        self._frame: Frame | None = None
        self.frames = 0

    def run(self) -> None:
        with self._client.stream("GET", f"{self._path}/events") as response:
            event = ""
            for line in response.iter_lines():
                if event == "event: frame":
                    self._take(json.loads(line.removeprefix("data: ")))
                event = line

    def _take(self, frame: Frame) -> None:
        drawn = sum(len(zlib.decompress(base64.b64decode(each["places"]))) // 4 for each in frame["layers"])
        if drawn != AGENTS:
            raise RuntimeError(f"A frame has {drawn} agents.")
        with self._arrived:
            self.frames += self._frame is None or frame["tick"] != self._frame["tick"]
            self._frame = frame
            self._arrived.notify_all()

    def wait_for(self, holds: Callable[[Frame], bool]) -> Frame:
        with self._arrived:
            if not self._arrived.wait_for(lambda: self._frame is not None and holds(self._frame), 120):
                raise RuntimeError("No frame showed the order.")
            assert self._frame
            return self._frame


def play_figures(scratch: Path) -> dict[str, float]:
    """Flocking with 10,000 birds, as fast as it goes, so that the engine is never idle when a change comes."""
    simconfig = write_plane(scratch / "flock.toml", "flocking", 100, 750, {"birds": AGENTS})
    with serving(scratch / "play") as (client, _):
        project = client.project("Play", create=True)["id"]
        play = client.post(f"/projects/{project}/plays", simconfig_id=client.upload_simconfig(project, simconfig)["id"])
        path = f"/plays/{play['id']}"
        (watcher := _Watcher(client, path)).start()
        watcher.wait_for(lambda _: True)

        def timed(holds: Callable[[Frame], bool], **order: Any) -> float:
            began = time.perf_counter()
            number = client.post(f"{path}/orders", **order)["number"]
            watcher.wait_for(lambda frame: frame["taken"] >= number and holds(frame))
            return 1000 * (time.perf_counter() - began)

        timed(lambda frame: frame["speed"] is None, kind="speed")
        timed(lambda frame: frame["tick"] > 20, kind="go")
        first, began, before = watcher.wait_for(bool)["tick"], time.perf_counter(), watcher.frames
        time.sleep(_SECONDS)
        frames, ticks, seconds = (
            watcher.frames - before,
            watcher.wait_for(bool)["tick"] - first,
            time.perf_counter() - began,
        )

        def change(value: float) -> float:
            def has_acted(frame: Frame) -> bool:
                return any(each["value"] == value and each["tick"] < frame["tick"] for each in frame["changes"])

            time.sleep(chance.uniform(0.0, 0.1))
            return timed(has_acted, kind="parameter", name="cohere", value=value)

        chance = random.Random(1)
        delays = [change(chance.uniform(0.02, 0.04)) for _ in range(_CHANGES)]
        set_ups = []
        for _ in range(_SET_UPS):
            timed(lambda frame: frame["tick"] > 5, kind="go")
            set_ups.append(timed(lambda frame: frame["tick"] == 0, kind="set_up"))
        client.delete(path)
        watcher.join()
    return {
        "slider_p95_ms": float(percentile(delays, 95)),
        "frames_per_second": frames / seconds,
        "ticks_per_second": ticks / seconds,
        "restart_ms": statistics.median(set_ups),
        "slowest_restart_ms": max(set_ups),
    }
