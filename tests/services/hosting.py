"""A small model whose runs wait for the test, and the means to follow and disturb them."""

import contextlib
import io
import json
import os

import psutil
import pytest

from life_engine.results.reader import Results
from life_engine.results.streaming import agents_csv
from tests.harness import Served, eventually, write_case

TICKS = 3000
MODEL = """
    import json, os, sys, time

    class Walker(Agent):
        walked: float = 0.0

        def step(self, world: World) -> None:
            stride = world.normal(0.0, world.speed)
            self.y += stride
            self.walked += abs(stride)

    class World(Model):
        walkers: AgentLayer[Walker] = agents()
        speed: float = published(default=1.0)
        trouble: int = published(default=0)

        def step(self) -> None:
            out = json.load(open(sys.argv[1]))["out"]
            if not os.path.exists(out + "/hurry") and "HURRY" not in os.environ:
                print(f"tick {self.tick} \\u2713")
                time.sleep(0.1)
            if self.trouble and self.tick == 20:
                hoard = []
                while True:
                    hoard.append(b"x" * (10_000_000 if self.trouble == 1 else 0))
                    time.sleep(0.01)

        @indicator
        def walked(self) -> float:
            return self.walkers.sum(lambda walker: walker.walked)
"""
HOARDS, LOOPS = {"trouble": 1}, {"trouble": 2}
MAPPING = "[layers.walkers]\ncount = 40\n[output.walkers]\nevery = 5\n"


def served(folder, **settings):
    return Served("serve", folder, env=os.environ | {f"MARS_{k.upper()}": str(v) for k, v in settings.items()})


def docker_client():
    """Of the engine that `.ci/docker` starts, and never of another."""
    if not {"DOCKER_HOST", "MARS_TEST_IMAGE"} <= os.environ.keys():
        pytest.skip("there is no Docker engine for tests; see .ci/docker")
    import docker

    return docker.from_env()


def child_of(server, word):
    """The broker, the web server or the worker, by a word of its command."""
    for process in psutil.Process(server.process.pid).children():
        with contextlib.suppress(psutil.NoSuchProcess):
            if word in " ".join(process.cmdline()):
                return process
    return None


def events_of(client, run_id, last_id=None):
    """(id, name, data) until the stream ends."""
    headers = {"Last-Event-ID": last_id} if last_id else {}
    with client.http.stream("GET", f"/runs/{run_id}/events", headers=headers) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        fields = {}
        for line in response.iter_lines():
            if line:
                fields.update([line.partition(": ")[::2]])
            elif "event" in fields:
                yield fields["id"], fields["event"], json.loads(fields["data"])
                fields = {}


class Lab:
    """A project with the model. Its runs take 10 ticks a second until they are told to hurry."""

    def __init__(self, server, folder):
        self.server, self.client = server, server.client
        self.project = self.client.post("/projects", name="Walkers")["id"]
        case = write_case(folder, MODEL, MAPPING, end="2028-03-19")
        self.simconfig = self.client.upload_simconfig(self.project, case)

    def nodes(self, **resources):
        resources = {"checkpoint_seconds": 1} | resources
        return self.client.post(f"/projects/{self.project}/node-configs", name="Nodes", resources=resources)["id"]

    def plan(self, **resources):
        parts = {"simconfig_id": self.simconfig["id"], "node_config_id": self.nodes(**resources)}
        return self.client.post(f"/projects/{self.project}/plans", name="Plan", **parts)["id"]

    def start(self, parameters=None, **resources):
        return self.client.post(f"/plans/{self.plan(**resources)}/runs", parameters=parameters or {})["id"]

    def read(self, run_id):
        return self.client.get(f"/runs/{run_id}")

    def log(self, run_id):
        return self.client.request("GET", f"/runs/{run_id}/log", params={"whole": True}).content.decode()

    def until(self, run_id, holds):
        run = eventually(lambda: (holds(run := self.read(run_id)) or run["ended_at"]) and run)
        assert holds(run), (run["state"], run["failure"], self.log(run_id)[-2000:])
        return run

    def midway(self, run_id):
        """With a checkpoint, and with results past it."""
        return self.until(run_id, lambda run: run["tick"] > (run["checkpoint_tick"] or TICKS))

    def folder(self, run_id):
        return self.server.data_dir / "runs" / run_id / "results"

    def finish(self, run_id):
        eventually(lambda: self.folder(run_id).exists() or self.read(run_id)["ended_at"])
        (self.folder(run_id) / "hurry").touch()
        return self.until(run_id, lambda run: run["state"] == "finished")

    def outcome(self, run_id):
        """The hash, and every stored row."""
        state_hash, results = self.finish(run_id)["summary"]["state_hash"], Results(self.folder(run_id))
        ticks = results.manifest.stored_ticks(results.layer("walkers"))
        early = io.BytesIO(b"".join(agents_csv(results, "walkers", ticks[:100] + ticks[-1:])))
        return state_hash, results.indicators().to_pylist(), early.readlines()

    def cancel_all(self):
        for run in self.client.get("/admin/queue")["items"]:
            if run["project_id"] == self.project:
                self.client.http.post(f"/runs/{run['id']}/cancel")
