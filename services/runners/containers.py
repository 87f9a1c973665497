"""Runs an engine as Docker containers: one for each node, in one MPI job."""

from __future__ import annotations

import hashlib
import itertools
import json
import logging
import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import docker
from docker.errors import DockerException, NotFound
from docker.types import LogConfig, Mount, Ulimit
from docker.utils.socket import SocketError, frames_iter

from life_engine.base.errors import UserError
from services.runners.images import PLAN, Images
from services.runners.runner import NodeUsage, RunningEngine, Runtime, Workplace, copy_to_log, out_of_memory
from services.settings import Settings
from shuttle.job import Job
from shuttle.launch import KILLED, SHARED_MEMORY_ONLY, TUNING, engine_exit_code, forked, rank_command

# A rank that only yields still spends its container's CPU quota.
_SLEEP_WHEN_IDLE = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
_HOME = Path("/engine")
_NOBODY = 65534
_SERVER, _WORKER, _FOLDER = "mars.server", "mars.worker", "mars.folder"
_PRUNE_SECONDS = 3600
_DOCKER_ERRORS = (DockerException, OSError)  # what the SDK raises, itself or through requests
_log = logging.getLogger(__name__)


class DockerRunner:
    """A `Runner` that starts each engine in containers, with no access to the outside network."""

    def __init__(self, settings: Settings, worker: str, memory_mb: int) -> None:
        """Connect to Docker, and remove what an earlier worker with the name `worker` left behind.

        `settings` give the data folder and the base image. An engine whose NodeConfig sets no memory gets `memory_mb`
        for all its nodes together. Raises `UserError` if Docker cannot be reached.
        """
        self._data_dir, self._memory_mb, self._prune_due = settings.data_dir, memory_mb, 0.0
        try:
            self._client = docker.from_env(timeout=600)
            self._cpus = self._client.info()["NCPU"]
            self._host_dir = settings.docker_data_dir or self._data_dir_on_host()
            self._labels = {_SERVER: hashlib.sha256(bytes(self._host_dir)).hexdigest()[:16], _WORKER: worker}
            mine = {"label": [f"{name}={value}" for name, value in self._labels.items()]}
            for container in self._client.containers.list(all=True, filters=mine, ignore_removed=True):
                container.remove(force=True)
            self._client.networks.prune(mine)
        except _DOCKER_ERRORS as error:
            raise UserError(f"Docker cannot be reached. Check DOCKER_HOST and DOCKER_GID. ({error})") from None
        self._images = Images(self._client, settings)

    def _data_dir_on_host(self) -> Path:
        """The data folder's path on Docker's host, which mounts need. The worker may be in a container itself."""
        if Path("/.dockerenv").exists():
            with suppress(NotFound):
                for mount in self._client.containers.get(socket.gethostname()).attrs["Mounts"]:
                    if self._data_dir.is_relative_to(mount["Destination"]):
                        return Path(mount["Source"], self._data_dir.relative_to(mount["Destination"]))
        return self._data_dir

    def _prune(self) -> None:
        """At most once an hour, remove old images, and the stopped containers and unused networks of any worker."""
        if time.monotonic() >= self._prune_due:
            self._prune_due = time.monotonic() + _PRUNE_SECONDS
            old = {"label": f"{_SERVER}={self._labels[_SERVER]}", "until": "1h"}
            with suppress(*_DOCKER_ERRORS):  # another worker may be pruning too
                self._client.containers.prune(old)
                self._client.networks.prune(old)
                self._images.remove_old()

    def _mount(self, path: Path, target: Path, *, writable: bool = False) -> Mount:
        if writable:
            path.mkdir(parents=True, exist_ok=True)
        if os.getuid() == 0:  # engines are never root
            for each in (path, *path.rglob("*")):
                os.lchown(each, _NOBODY, _NOBODY)
        return Mount(str(target), str(self._host_dir / path.relative_to(self._data_dir)), "bind", not writable)

    def start(self, job: Job, workplace: Workplace) -> RunningEngine:
        """Start `job` in `workplace`, with one container for each node. It blocks while missing images are built.

        Raises `UserError` if Docker fails, or if the model's libraries cannot be installed.
        """
        self._prune()
        try:
            return self._start(job, workplace)
        except (DockerException, ConnectionError) as error:
            _log.exception("Docker could not start an engine.")
            raise UserError(f"Docker could not start the engine ({type(error).__name__}). Tell an admin.") from None

    def _start(self, job: Job, workplace: Workplace) -> RunningEngine:
        folder, mounts = workplace.folder, []
        image = self._images.with_libraries(job.model, folder)
        runtime = self._images.runtime(image)
        if workplace.of_plan:
            image, inside = self._images.of_plan(image, job, folder)
        else:
            inside = job.model_copy(update={"model": PLAN / "model" / job.model.name})
            mounts.append(self._mount(job.model, inside.model))
            if job.compilation:
                inside.compilation = PLAN / "compilation"
                mounts.append(self._mount(job.compilation, inside.compilation))
        inside.out = _HOME / "out"
        if job.fork:
            inside.fork = _HOME / "origin"
            mounts.append(self._mount(job.fork, inside.fork))
        (folder / "job.json").write_text(inside.model_dump_json(), encoding="utf-8")
        mounts += [
            self._mount(folder / "job.json", _HOME / "job.json"),
            self._mount(job.out, inside.out, writable=True),
            self._mount(workplace.compile_cache, _HOME / "cache", writable=True),
        ]
        shares = workplace.resources.model_copy(update={"ranks": job.ranks}).ranks_by_node()
        memory_mb = workplace.resources.memory_mb or self._memory_mb // len(shares)
        engine = _DockerEngine(self._client, job, runtime.model_copy(update={"image": image}), memory_mb)
        try:
            labels = self._labels | {_FOLDER: folder.name}
            network = engine.make_network(labels) if len(shares) > 1 else "none"
            for ranks in shares:
                cpus = min(workplace.resources.cpus or ranks, self._cpus)
                tuning = TUNING | (SHARED_MEMORY_ONLY if len(shares) == 1 else {})
                tuning |= _SLEEP_WHEN_IDLE if ranks > cpus or job.ranks > self._cpus or len(shares) > 1 else {}
                engine.add_node(image, labels, network, mounts, cpus, tuning)
            engine.launch(shares, folder)
        except BaseException:
            engine.stop()
            raise
        return engine


class _Node:
    """A container, which lives only as long as the worker stays attached to it."""

    def __init__(self, api: Any, container: str, name: str) -> None:
        self.container, self.name = container, name
        self._attachment = api.attach_socket(container, {"stdin": 1, "stdout": 1, "stderr": 1, "stream": 1})
        self._socket = getattr(self._attachment, "_sock", self._attachment)
        self.output = self._read()
        self.copying: threading.Thread | None = None
        self.sampled = 0, time.monotonic()

    def _read(self) -> Iterator[bytes]:
        with suppress(OSError, ValueError, SocketError):
            yield from (block for _, block in frames_iter(self._attachment, tty=False))

    def run(self, command: list[str]) -> None:
        self._socket.sendall(json.dumps(command).encode() + b"\n")

    def detach(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        if self.copying:
            self.copying.join(10)
        self._attachment.close()
        self._socket.close()


class _DockerEngine:
    def __init__(self, client: Any, job: Job, runtime: Runtime, memory_mb: int) -> None:
        self.runtime, self._api, self._job, self._memory_mb = runtime, client.api, job, memory_mb
        self._name = f"mars-engine-{secrets.token_hex(6)}"
        self._network: str | None = None
        self._containers: list[str] = []
        self._nodes: list[_Node] = []
        self._codes: dict[str, int] = {}

    def make_network(self, labels: dict[str, str]) -> str:
        """Make the nodes' network. An internal network still reaches its host, unless the host has no address on it."""
        options = {"com.docker.network.bridge.inhibit_ipv4": "true"}
        self._network = self._api.create_network(self._name, "bridge", options, internal=True, labels=labels)["Id"]
        return self._name

    def add_node(
        self, image: str, labels: dict[str, str], network: str, mounts: list[Mount], cpus: float, tuning: dict[str, str]
    ) -> None:
        api, name, memory = self._api, f"node{len(self._nodes)}", f"{self._memory_mb}m"
        limits = api.create_host_config(
            mounts=mounts,
            network_mode=network,
            dns=["127.0.0.1"],  # or Docker would pass a model's look-ups on to the outside
            read_only=True,
            tmpfs={"/tmp": f"size={memory}"},
            shm_size=memory,
            cap_drop=["ALL"],
            security_opt=["no-new-privileges"],
            nano_cpus=int(cpus * 1e9),
            mem_limit=memory,
            memswap_limit=memory,
            pids_limit=4096,
            ulimits=[Ulimit(name="core", soft=0, hard=0), Ulimit(name="nofile", soft=8192, hard=8192)],
            log_config=LogConfig(type="none"),
        )
        joined = {network: api.create_endpoint_config(aliases=[name])}
        container = api.create_container(
            image,
            ["python", "-m", "services.runners.node"],
            name=f"{self._name}-{name}",
            hostname=name,
            user=f"{os.getuid()}:{os.getgid()}" if os.getuid() else f"{_NOBODY}:{_NOBODY}",
            stdin_open=True,
            environment=tuning | {"MARS_CACHE_DIR": str(_HOME / "cache")},
            working_dir="/tmp",
            labels=labels,
            host_config=limits,
            networking_config=api.create_networking_config(joined) if self._network else None,
            use_config_proxy=False,  # a proxy's address may hold a password
        )["Id"]
        self._containers.append(container)
        self._nodes.append(_Node(api, container, name))
        api.start(container)

    def launch(self, shares: list[int], folder: Path) -> None:
        """Start the ranks.

        Across containers, mpiexec prints the command of each one's proxy, so that none needs SSH.
        """
        first, rank = self._nodes[0], rank_command(self._job, _HOME / "job.json", "python")
        if len(shares) == 1:
            first.run(rank if shares == [1] else forked("mpiexec.gforker", shares[0], rank))
        else:
            hosts = ",".join(f"{node.name}:{ranks}" for node, ranks in zip(self._nodes, shares, strict=True))
            first.run(["mpiexec.hydra", "-launcher", "manual", "-hosts", hosts, "-n", str(sum(shares)), *rank])
            texts = itertools.accumulate(block.decode(errors="replace") for block in first.output)
            printed = next((text for text in texts if "HYDRA_LAUNCH_END\n" in text), "")
            proxies = [line.split()[1:] for line in printed.splitlines() if line.startswith("HYDRA_LAUNCH: ")]
            if len(proxies) != len(shares):
                raise UserError("MPI's launcher did not start in the engine's image. Tell an admin.")
            for node, proxy in zip(self._nodes, proxies, strict=True):
                node.run(proxy)
        for node in self._nodes:
            node.copying = copy_to_log(folder, node.output)

    def poll(self, seconds: float) -> int | None:
        """See `RunningEngine.poll`. A node's output ends when the node does, so Docker is not asked until then."""
        deadline, first = time.monotonic() + seconds, self._nodes[0]
        assert first.copying
        while True:
            first.copying.join(max(0, min(0.25, deadline - time.monotonic())))
            for node in self._nodes:
                if node.name not in self._codes and node.copying and not node.copying.is_alive():
                    self._codes[node.name] = self._exit_code(node)
            if code := max(self._codes.values(), default=0):
                with suppress(*_DOCKER_ERRORS):
                    if any(self._api.inspect_container(each)["State"]["OOMKilled"] for each in self._containers):
                        raise UserError(out_of_memory(self._memory_mb))
                return code
            if first.name in self._codes:
                return engine_exit_code(self._job, 0)
            if time.monotonic() >= deadline:
                return None

    def _exit_code(self, node: _Node) -> int:
        try:
            return int(self._api.wait(node.container, timeout=30)["StatusCode"])
        except _DOCKER_ERRORS:
            return KILLED

    def usage(self) -> list[NodeUsage]:
        found = []
        for node in self._nodes:
            with suppress(KeyError, *_DOCKER_ERRORS):  # it has just ended
                stats = self._api.stats(node.container, stream=False, one_shot=True)
                (spent, then), memory = node.sampled, stats["memory_stats"]
                node.sampled = stats["cpu_stats"]["cpu_usage"]["total_usage"], time.monotonic()
                links = (stats.get("networks") or {}).values()
                usage = NodeUsage(
                    name=node.name,
                    cpu_percent=round(max(0, node.sampled[0] - spent) / 1e7 / (node.sampled[1] - then), 1),
                    memory_bytes=memory["usage"] - memory["stats"].get("inactive_file", 0),
                    received_bytes=sum(link["rx_bytes"] for link in links),
                    sent_bytes=sum(link["tx_bytes"] for link in links),
                )
                found.append(usage)
        return found

    def stop(self) -> None:
        try:
            for container in self._containers:
                with suppress(NotFound):
                    self._api.remove_container(container, force=True)
            if self._network:
                self._api.remove_network(self._network)
        except _DOCKER_ERRORS as error:
            _log.warning("Docker did not remove %s: %s", self._name, error)
        for node in self._nodes:
            node.detach()
