"""The hosted service, as `mars serve` runs it. MARS_RUNNER=docker and MARS_DATABASE_URL select what is measured.

warm_start_seconds  The median of three starts of the small savanna, after one that built its image and compiled it,
                    from the request to the first answer with results.
hosted_over_cli     200,000 random walkers for as many ticks as take about a minute: from the start request to the
                    state `finished`, over the wall time of `mars run`. Both have compiled the model before.
export_peak_mb      The web server's peak resident memory, all of it, while it sends one tick of 10,000,000 agents.
p95_ms              Of the requests of 50 clients that each ask for something every second on average, while the
                    small savanna runs and 200 event streams follow it. One request in 13 draws all of its charts.
                    The clients share the machine's cores.
event_lag_ms        From the writing of a chunk's manifest to its event's arrival, the 95th percentile of all streams.
"""

from __future__ import annotations

import os
import re
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path

import psutil

from benchmarks.commands import time_run
from benchmarks.visitors import percentile, visit
from mars.client import Client
from mars.examples import write_cases

TARGETS = {
    "warm_start_seconds": "at most 6",
    "hosted_over_cli": "at most 1.15",
    "errors_under_load": "0",
    "p95_ms": "at most 250",
    "event_lag_ms": "at most 1000",
    "export_peak_mb": "at most 500",
}
RUN_SECONDS, EXPORTED_ROWS, WALKERS = 60, 10_000_000, 200_000

_MODEL = """\
from __future__ import annotations

from life_engine import Agent, AgentLayer, Model, agents, indicator


class Walker(Agent):
    walked: float = 0.0

    def step(self, world: Field) -> None:
        stride = world.normal(0.0, 1.0)
        self.x += stride
        self.walked += abs(stride)


class Field(Model):
    walkers: AgentLayer[Walker] = agents()

    @indicator
    def walked(self) -> float:
        return self.walkers.sum(lambda walker: walker.walked)
"""
_SIMCONFIG = """\
model = "walkers.py"
scenario = {{ start = 2000-01-01T00:00:00, end = {end}T00:00:00, cell_size = 10, bounds = [0, 0, 1000, 1000] }}
layers.walkers.count = {count}
"""


def _walkers(folder: Path, count: int, ticks: int) -> Path:
    (folder / "walkers.py").write_text(_MODEL, "utf-8")
    path = folder / f"{count}-for-{ticks}.toml"
    path.write_text(_SIMCONFIG.format(count=count, end=date(2000, 1, 1) + timedelta(ticks)), "utf-8")
    return path


@contextmanager
def serving(data_dir: Path, **variables: str) -> Iterator[tuple[Client, psutil.Process]]:
    command = [sys.executable, "-m", "mars", "serve", "--port", "0", "--data-dir", str(data_dir)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables) as server:
        try:
            link = next(line.strip() for line in server.stdout or () if "http://" in line)
            web = next(child for child in psutil.Process(server.pid).children() if "websuite" in child.cmdline())
            yield Client.from_link(link), web
        finally:
            server.send_signal(signal.SIGINT)


def _first_result(client: Client, plan_id: str) -> tuple[str, float]:
    began, run_id = time.perf_counter(), client.start(plan_id)["id"]
    while client.get(f"/runs/{run_id}/results") is None:
        if failure := client.get(f"/runs/{run_id}")["failure"]:
            raise RuntimeError(failure["message"])
        time.sleep(0.1)
    return run_id, time.perf_counter() - began


def _warm_start(client: Client, plan_id: str) -> float:
    seconds = []
    for _ in range(4):
        run_id, waited = _first_result(client, plan_id)
        while not client.get(f"/runs/{run_id}")["tick"]:  # so that the first also compiles its steps
            time.sleep(0.1)
        client.post(f"/runs/{run_id}/cancel")
        client.request("DELETE", f"/runs/{run_id}")
        seconds.append(waited)
    return statistics.median(seconds[1:])


def _hosted_over_cli(client: Client, project_id: str, model_id: str, scratch: Path) -> dict[str, object]:
    short = time_run(_walkers(scratch, WALKERS, 500), scratch / "short", ranks=1).summary
    simconfig = _walkers(scratch, WALKERS, round(RUN_SECONDS * short.ticks / short.seconds.steps))
    plan_id = client.create_plan(client.upload_simconfig(project_id, simconfig, model_id=model_id))["id"]
    client.wait(client.post(f"/plans/{plan_id}/runs", ticks=2)["id"])
    began = time.perf_counter()
    alone = time_run(simconfig, scratch / "long", ranks=1).summary
    between = time.perf_counter()
    run = client.wait(client.start(plan_id)["id"])
    cli, hosted = between - began, time.perf_counter() - between
    same = run["summary"]["state_hash"] == alone.state_hash
    return {"cli_seconds": cli, "hosted_seconds": hosted, "hosted_over_cli": hosted / cli, "same_hash": same}


def _export(client: Client, web: psutil.Process, plan_id: str) -> dict[str, object]:
    run_id = client.wait(client.start(plan_id)["id"])["id"]
    Path(f"/proc/{web.pid}/clear_refs").write_text("5")  # forgets the peak so far
    began, query = time.perf_counter(), {"format": "csv", "layer": "walkers"}
    with client.http.stream("GET", f"/runs/{run_id}/export", params=query) as response:
        rows = sum(block.count(b"\n") for block in response.raise_for_status().iter_bytes()) - 1
    (peak,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{web.pid}/status").read_text())
    return {
        "export_rows": rows,
        "export_seconds": time.perf_counter() - began,
        "export_peak_mb": int(peak) * 1024 / 1e6,
    }


def _under_load(client: Client, project_id: str, plan_id: str, data_dir: Path) -> dict[str, object]:
    run_id, _ = _first_result(client, plan_id)
    project, run = f"/projects/{project_id}", f"/runs/{run_id}"
    pages = ["/me", "/projects", project, *(f"{project}/{kind}" for kind in ("runs", "plans", "datasets", "models"))]
    pages += [run, *(f"{run}/{part}" for part in ("results", "dashboard", "usage", "log", "figures"))]
    seen = visit(client, pages, f"{run}/events", data_dir / "runs" / run_id / "results")
    state = client.get(run)["state"]
    client.http.post(f"{run}/cancel")
    return {
        "requests": len(seen.request_seconds),
        "events": len(seen.lag_seconds),
        "errors_under_load": seen.errors,
        "p95_ms": 1000 * percentile(seen.request_seconds, 95),
        "event_lag_ms": 1000 * percentile(seen.lag_seconds, 95),
        "ran_throughout": state == "running",
    }


def measure(scratch: Path) -> dict[str, object]:
    small = write_cases("savanna", scratch / "savanna")[0].simconfig
    with serving(scratch / "data") as (client, web):
        project_id = client.post("/projects", name="Benchmark")["id"]
        crowd = client.upload_simconfig(project_id, _walkers(scratch, EXPORTED_ROWS, 1))
        savanna = client.create_plan(client.upload_simconfig(project_id, small))["id"]
        return {
            "runner": os.environ.get("MARS_RUNNER", "local"),
            **_export(client, web, client.create_plan(crowd)["id"]),
            "warm_start_seconds": _warm_start(client, savanna),
            **_under_load(client, project_id, savanna, scratch / "data"),
            **_hosted_over_cli(client, project_id, crowd["model_id"], scratch),
        }
