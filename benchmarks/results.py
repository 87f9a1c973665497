"""Results through `mars serve`, on runs of the full savanna: 10,000,000 trees and 22,000 elephants, on one rank.

Each run is 90 ticks long, and stores all fields of its trees every 30 ticks. Times are taken by an HTTP client on the
same machine, so they include the transfer.

- frame_ms: the slowest frame of trees, with a field for colour and one for size and a budget of 100,000, over seven
  viewports at each stored tick. The server keeps no frames.
- chart_ms: the slowest of two heat maps and a histogram, each of a tick that the server has not drawn yet.
- live_lag_ms: the longest time from the manifest that announces a chunk to the event that carries its tick.
- watched_over_unwatched: the engine's stepping time in two watched runs over that in two unwatched ones, in the order
  unwatched, watched, watched, unwatched. The viewer follows the events, asks for the savanna's whole dashboard as the
  browser does, and moves its map twice a second. In all four runs, it and the web server are kept to one core.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import re
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from typing import Any

import psutil

from benchmarks.service import serving
from life_engine.results.manifest import MANIFEST
from mars.client import Client
from mars.examples import write_cases
from services.files import Files
from services.results.panels import load_dashboard
from services.runs.folders import RESULTS

TARGETS = {
    "frame_ms": "at most 500",
    "chart_ms": "at most 1000",
    "live_lag_ms": "at most 1000",
    "watched_over_unwatched": "at most 1.1",
}
TICKS, STORED_EVERY, BUDGET = 90, 30, 100_000
_VIEWPORTS = [(1.2, 1.2), (0.95, 0.95), (0.5, 0.5), (0.05, 1.2), (1.2, 0.05), (0.1, 0.03), (0.01, 0.003)]
_CHARTS = [
    {"kind": "heatmap", "layer": "trees"},
    {"kind": "heatmap", "layer": "trees", "statistic": "mean", "value": "damage"},
    {"kind": "histogram", "layer": "trees", "value": "diameter"},
]


@contextlib.contextmanager
def _on_one_core(*processes: psutil.Process) -> Iterator[None]:
    def keep_to(cores: list[int]) -> None:
        for thread in (thread for process in processes for thread in process.threads()):
            with contextlib.suppress(psutil.NoSuchProcess):
                psutil.Process(thread.id).cpu_affinity(cores)

    every_core = psutil.Process().cpu_affinity()
    keep_to(every_core[-1:])
    try:
        yield
    finally:
        keep_to(every_core)


def _frame_ms(client: Client, run: str, tick: int, bounds: list[float], shares: tuple[float, float]) -> float:
    """Of a viewport in the middle of the scenario, whose sides are shares of the scenario's."""
    middle = [(bounds[axis] + bounds[axis + 2]) / 2 for axis in (0, 1)]
    reach = [shares[axis] * (bounds[axis + 2] - bounds[axis]) / 2 for axis in (0, 1)]
    box = [middle[axis] + sign * reach[axis] for sign in (-1, 1) for axis in (0, 1)]
    query = {"tick": tick, "box": box, "budget": BUDGET, "fields": ["damage", "diameter"]}
    began = time.perf_counter()
    client.request("GET", f"/runs/{run}/layers/trees/frame", params=query)
    return 1000 * (time.perf_counter() - began)


def _figures_ms(client: Client, run: str, panels: list[dict[str, Any]], tick: int | None = None) -> float:
    began = time.perf_counter()
    drawn = client.post(f"/runs/{run}/figures", panels=panels, tick=tick)
    taken = 1000 * (time.perf_counter() - began)
    if problems := [panel["problem"] for panel in drawn if panel["problem"]]:
        raise RuntimeError(f"A panel was not drawn: {problems[0]}")
    return taken


def _view(client: Client, run: str, panels: list[dict[str, Any]], ended: Event) -> None:
    for shares in itertools.cycle(_VIEWPORTS):
        if ended.wait(0.5):
            return
        if contents := client.get(f"/runs/{run}/results"):
            _figures_ms(client, run, panels)
            client.request("GET", f"/runs/{run}/layers/elephants/frame")
            trees = next(layer for layer in contents["layers"] if layer["name"] == "trees")
            _frame_ms(client, run, trees["ticks"][-1], contents["bounds"], shares)


def _chunk_times(manifest: Path, ended: Event) -> dict[int, float]:
    written: dict[int, float] = {}
    while not ended.wait(0.02):
        with contextlib.suppress(FileNotFoundError):
            moment = manifest.stat().st_mtime  # before the text, so that a race can only lengthen the lag
            written.setdefault(json.loads(manifest.read_bytes())["tick"], moment)
    return written


def _watch(client: Client, run: str, manifest: Path, panels: list[dict[str, Any]]) -> list[float]:
    """Each chunk's lag in milliseconds."""
    ended, received = Event(), dict[int, float]()
    with ThreadPoolExecutor() as threads:
        viewing = threads.submit(_view, client, run, panels, ended)
        written = threads.submit(_chunk_times, manifest, ended)
        try:
            for name, event in client.events(run):
                if name == "run":
                    received.setdefault(event["tick"], time.time())
        finally:
            ended.set()
    viewing.result()
    arrival = {tick: min(at for sent, at in received.items() if sent >= tick) for tick in written.result() if tick}
    return [1000 * (at - written.result()[tick]) for tick, at in arrival.items()]


def measure(scratch: Path) -> dict[str, object]:
    simconfig = write_cases("savanna", scratch / "savanna")[1].simconfig
    text = re.sub(r"\[output\.trees\][^\[]*", "", simconfig.read_text("utf-8"))
    simconfig.write_text(f"{text}\n[output.trees]\nevery = {STORED_EVERY}\n", "utf-8")
    panels = [p.model_dump() for p in load_dashboard(simconfig.with_name("dashboard.toml")).panels if p.kind != "map"]
    with serving(scratch / "data") as (client, web):
        project = client.post("/projects", name="Benchmark")["id"]
        plan = client.create_plan(client.upload_simconfig(project, simconfig))["id"]
        seconds, lags, run = {False: 0.0, True: 0.0}, [], ""
        with _on_one_core(web, psutil.Process()):
            for watched in (False, True, True, False):
                if run:
                    client.request("DELETE", f"/runs/{run}")
                run = client.post(f"/plans/{plan}/runs", ticks=TICKS)["id"]
                if watched:
                    lags += _watch(client, run, Files(scratch / "data").run(run) / RESULTS / MANIFEST, panels)
                summary = client.finished(run)["summary"]
                seconds[watched] += summary["seconds"]["steps"]
        ticks, bounds = range(0, TICKS + 1, STORED_EVERY), client.get(f"/runs/{run}/results")["bounds"]
        charts = [_figures_ms(client, run, [panel], tick) for panel, tick in zip(_CHARTS, ticks, strict=False)]
        choropleth = _figures_ms(client, run, [panel for panel in panels if panel["kind"] == "choropleth"])
        frames = [_frame_ms(client, run, tick, bounds, shares) for tick in ticks for shares in _VIEWPORTS]
    return {
        "frame_ms": max(frames),
        "median_frame_ms": statistics.median(frames),
        "chart_ms": max(charts),
        "choropleth_ms": choropleth,
        "live_lag_ms": max(lags),
        "median_live_lag_ms": statistics.median(lags),
        "watched_over_unwatched": seconds[True] / seconds[False],
        "unwatched_seconds": seconds[False] / 2,
        "agents": sum(summary["agents"].values()),
    }
