"""The workflow from a project to its results.

`project`, `plan` and `run` are a resource's dictionary or its id, unless a method says otherwise.
"""

from __future__ import annotations

import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import httpx

from life_engine.base.errors import UserError, did_you_mean
from mars.client.behaviour import Steering
from mars.client.connection import ApiError, Ref, Resource, Unreachable, id_of
from mars.client.copies import Copies

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {
    ".csv": "csv",
    ".parquet": "parquet",
    ".gpkg": "gpkg",
    ".tif": "geotiff",
    ".tiff": "geotiff",
    ".graphml": "graphml",
}
_RETRY_SECONDS = 600  # how long to retry a server that does not answer, as during its restart
_STREAM_TIMEOUT = httpx.Timeout(60)  # a live stream sends something more often than this


class Workflow(Copies, Steering):
    """The methods of `Client` for projects, plans, runs and results."""

    def project(self, name: str, *, create: bool = False) -> Resource:
        """Return your project with this `name` or id. With `create`, make it if there is none.

        Raises:
            UserError: If several projects have the name, or none has and `create` is false.
        """
        projects = self.items("/projects")
        found = [each for each in projects if name in (each["id"], each["name"])]
        if len(found) > 1:
            raise UserError(f'Several projects are named "{name}". Give an id: {", ".join(map(id_of, found))}.')
        if not found and not create:
            advice = did_you_mean(name, (each["name"] for each in projects)) or " `mars projects create` makes one."
            raise UserError(f'You have no project "{name}".{advice}')
        return found[0] if found else cast(Resource, self.post("/projects", name=name))

    def projects(self) -> pd.DataFrame:
        """Return a row for each project of which you are a member."""
        return self.frame("/projects")

    def datasets(self, project: Ref) -> pd.DataFrame:
        """Return a row for each of the project's own datasets."""
        return self.frame(f"/projects/{id_of(project)}/datasets")

    def models(self, project: Ref) -> pd.DataFrame:
        """Return a row for each version of each model in the project, the oldest first."""
        return self.frame(f"/projects/{id_of(project)}/models")

    def plans(self, project: Ref) -> pd.DataFrame:
        """Return a row for each of the project's plans, the oldest first."""
        return self.frame(f"/projects/{id_of(project)}/plans")

    def runs(self, project: Ref, **filters: Any) -> pd.DataFrame:
        """Return a row for each of the project's runs, the newest first.

        The `filters` are `plan_id`, `replicate_group` and `state`, as in `client.runs(project, state="failed")`.
        """
        return self.frame(f"/projects/{id_of(project)}/runs", **filters)

    def add_member(self, project: Ref, name: str, right: str = "view") -> Resource:
        """Give the user `name` a `right` on the project: "view", "edit" or "own". Return the new member."""
        return cast(Resource, self.post(f"/projects/{id_of(project)}/members", name=name, right=right))

    def create_plan(self, simconfig: Resource, ranks: int = 1, **resources: Any) -> Resource:
        """Create a NodeConfig, and a plan that joins it to a SimConfig. Return the plan, which `start` takes.

        Args:
            simconfig: The SimConfig's dictionary, as `upload_simconfig` returns it. An id is not enough.
            ranks: The number of processes of a run. The result is the same on any number.
            **resources: Other settings of a NodeConfig, such as `nodes`, `cpus`, `memory_mb` and `wall_seconds`.

        Example:
            plan = client.create_plan(client.upload_simconfig(project, "small.toml"), ranks=4, memory_mb=8000)
        """
        project, name = f"/projects/{simconfig['project_id']}", f"{ranks} rank{'s' * (ranks > 1)}"
        name += f", cpus = {resources['cpus']}" if resources.get("cpus") else ""
        nodes = self.post(f"{project}/node-configs", name=name, resources={"ranks": ranks, **resources})
        links = {"simconfig_id": simconfig["id"], "node_config_id": nodes["id"]}
        return cast(Resource, self.post(f"{project}/plans", name=simconfig["name"], **links))

    def run(self, simconfig: Path | str, project: str, ranks: int = 1, **changes: Any) -> Resource:
        """Upload a SimConfig file with all that it names, run it, and wait for the end.

        Args:
            simconfig: The path of the SimConfig's TOML file.
            project: The name or id of a project. It is created if it does not exist.
            ranks: The number of processes.
            **changes: What differs from the file, as in `start`.

        Returns:
            The finished run, which `indicators`, `agents` and `export` take.

        Raises:
            UserError: If a file is wrong, or the run does not finish.

        Example:
            run = client.run("small.toml", project="Kruger", ranks=2, parameters={"appetite": 0.3})
        """
        plan = self.create_plan(self.upload_simconfig(self.project(project, create=True), simconfig), ranks)
        return self.finished(self.start(plan, **changes))

    def start(self, plan: Ref, **changes: Any) -> Resource:
        """Queue a run of a plan, and return the run without waiting.

        Args:
            plan: The plan.
            **changes: What differs from the plan: `seed`, `parameters` (values by name), `node_config_id`, and `ticks`
                to end early, as a trial. Among the `parameters`, `layers.NAME.order` replaces a layer's order.

        Example:
            run = client.finished(client.start(plan, seed=7))
        """
        return cast(Resource, self.post(f"/plans/{id_of(plan)}/runs", **changes))

    def replicate(self, plan: Ref, count: int, **changes: Any) -> list[Resource]:
        """Queue `count` runs that differ only in their seeds, and return them without waiting.

        `changes` are as in `start`. The seeds count up from `seed` if that is given, or else follow the plan's last.

        Example:
            runs = [client.finished(run) for run in client.replicate(plan, 10)]
        """
        return list(self.post(f"/plans/{id_of(plan)}/replicates", count=count, **changes)["items"])

    def _act(self, run: Ref, verb: str, **body: Any) -> Resource:
        return cast(Resource, self.post(f"/runs/{id_of(run)}/{verb}", **body))

    def pause(self, run: Ref) -> Resource:
        """Ask a run to write a checkpoint and pause, and return it at once. `wait` returns when it is paused."""
        return self._act(run, "pause")

    def resume(self, run: Ref, node_config_id: str | None = None, *, keep_results: bool = False) -> Resource:
        """Queue a paused, failed or cancelled run again, from its newest checkpoint, and return it.

        `node_config_id` moves it to another NodeConfig. None keeps its resources. Results past the checkpoint are
        discarded and computed anew. With `keep_results`, a run that would lose some is refused instead.
        """
        return self._act(run, "resume", node_config_id=node_config_id, keep_results=keep_results)

    def resume_loss(self, run: Ref) -> Resource | None:
        """Return the ticks that resuming a run would discard, with a `message` that says why, or else None."""
        return cast(Resource | None, self.get(f"/runs/{id_of(run)}/resume-loss"))

    def cancel(self, run: Ref) -> Resource:
        """Stop a run, and return it. Its results so far are kept."""
        return self._act(run, "cancel")

    def fork(self, run: Ref, **changes: Any) -> Resource:
        """Queue a new run from a tick of this one, and return the new run.

        The `changes` are `seed`, `parameters`, `node_config_id`, the `tick` at which it starts, and its last tick,
        `ticks`. With no `tick`, it starts at the newest checkpoint if there is one.
        """
        return self._act(run, "fork", **changes)

    def repeat(self, run: Ref) -> Resource:
        """Queue a new run with the same model version, data, settings and seed, and return the new run."""
        return self._act(run, "repeat")

    def coupling(self, run: Ref) -> Resource | None:
        """Return a coupled run's kernels and conduits, and which kernel waits for which. None if it is not coupled."""
        return cast(Resource | None, self.get(f"/runs/{id_of(run)}/coupling"))

    def swap(self, run: Ref, kernel: str, to: str) -> None:
        """Ask the `kernel` of a coupled run to hand its state over to the alternative `to`, at its next step."""
        self.request("POST", f"/runs/{id_of(run)}/swaps", json={"kernel": kernel, "to": to})

    def wait(self, run: Ref, timeout: float | None = None) -> Resource:
        """Wait until a run has ended or is paused. The wait survives a restart of the server.

        Args:
            run: The run.
            timeout: The most seconds to wait. None waits without a limit.

        Returns:
            The run, also if it failed or was cancelled: see its `state` and `failure`.

        Raises:
            TimeoutError: If the time is up. The run continues.
        """
        began = last_contact = time.monotonic()
        while True:
            try:
                found: Resource = self.get(f"/runs/{id_of(run)}")
                if found["ended_at"] or found["state"] == "paused":
                    return found
                last_contact = time.monotonic()
            except (Unreachable, ApiError) as error:
                raise_unless_temporary(error, last_contact)
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"Run {id_of(run)} has not ended after {timeout:g} s. It goes on.")
            time.sleep(min(2.0, 0.1 + (time.monotonic() - began) / 100))

    def finished(self, run: Ref, timeout: float | None = None) -> Resource:
        """Wait as `wait` does, for at most `timeout` seconds, and return the run only if it finished.

        Raises:
            UserError: If the run failed, with its message and traceback, or if it was paused or cancelled.
            TimeoutError: If the time is up. The run continues.
        """
        ended = self.wait(run, timeout)
        if failure := ended["failure"]:
            raise UserError(f"Run {ended['id']} failed: {failure['message']}", failure["trace"])
        if ended["state"] != "finished":
            raise UserError(f"Run {ended['id']} was {ended['state']} at tick {ended['tick']}.")
        return ended

    def events(self, run: Ref) -> Iterator[tuple[str, Resource]]:
        """Yield a run's events until it ends. After a dropped connection, it continues where it stopped.

        Yields:
            The kind and the data of each event: "run" for a change of the run, "log" for printed text, and "usage" for
                a sample of CPU, memory and network.

        Example:
            for kind, data in client.events(run):
                if kind == "log":
                    print(data["text"], end="")
        """
        headers, last_contact = dict[str, str](), time.monotonic()
        while True:
            try:
                with self.stream(
                    "GET", f"/runs/{id_of(run)}/events", headers=headers, timeout=_STREAM_TIMEOUT
                ) as response:
                    for event in _events_in(response):
                        last_contact = time.monotonic()
                        if event.get("event") == "end":
                            return
                        if "data" in event:
                            headers["Last-Event-ID"] = event["id"]
                            yield event["event"], json.loads(event["data"])
            except (Unreachable, ApiError) as error:
                raise_unless_temporary(error, last_contact)
            time.sleep(1)

    def log(self, run: Ref) -> str:
        """Return all that the run's engine has printed so far."""
        return self.request("GET", f"/runs/{id_of(run)}/log", params={"whole": True}).text

    def bundle(self, run: Ref, to: Path | str) -> Path:
        """Download a zip of the model, data and SimConfig, with which `mars run` repeats the run.

        `to` is the file to write. Its path is returned.
        """
        return self.download(f"/runs/{id_of(run)}/bundle.zip", to)

    def export(self, run: Ref, to: Path | str, layer: str | None = None, **selection: Any) -> Path:
        """Download a layer's agents or links, or the indicators, and return the file's path.

        Args:
            run: The run, which need not have ended.
            to: The file to write. Its suffix gives the format: .csv, .parquet, .gpkg, .tif, .tiff or .graphml.
            layer: A layer of agents or links, or a raster. None exports the indicators.
            **selection: `fields`; one `tick`, or `first_tick` and `last_tick`, or `start` and `end` in simulated time;
                `bounds` as xmin, ymin, xmax, ymax in the scenario's CRS; and for a GeoTIFF `cell_size` and `statistic`.
                Ranges include both ends. With no tick or time, it takes a layer's latest stored tick, or all ticks of
                the indicators.

        Example:
            client.export(run, "trees.gpkg", "trees")
        """
        if (kind := _FORMATS.get(Path(to).suffix.lower())) is None:
            raise UserError(f'"{to}" names no format. End it in {", ".join(_FORMATS)}.')
        if not isinstance(bounds := selection.get("bounds"), str | None):
            selection["bounds"] = ",".join(map(str, bounds))
        return self.download(f"/runs/{id_of(run)}/export", to, format=kind, layer=layer, **selection)

    def indicators(self, run: Ref, fields: Sequence[str] = (), **selection: Any) -> pd.DataFrame:
        """Return the run's indicators as a data frame, with a row for each tick.

        `fields` names the indicators, and is empty for all. `selection` chooses ticks or times, as in `export`.
        """
        return self._table(run, None, fields=fields, **selection)

    def agents(self, run: Ref, layer: str, fields: Sequence[str] = (), **selection: Any) -> pd.DataFrame:
        """Return stored agents as a data frame, with a row for each agent and selected tick.

        Args:
            run: The run, which need not have ended.
            layer: The name of a layer of agents.
            fields: The fields to fetch. If it is empty, all stored fields are fetched.
            **selection: Ticks, times and bounds, as in `export`. With no tick or time, the latest stored tick.

        Example:
            elephants = client.agents(run, "elephants", ["energy"], start="2018-03-01", end="2018-03-31")
        """
        return self._table(run, layer, fields=fields, **selection)

    def links(self, run: Ref, layer: str, fields: Sequence[str] = (), **selection: Any) -> pd.DataFrame:
        """Return stored links as a data frame, with a row for each link and selected tick.

        Args:
            run: The run, which need not have ended.
            layer: The name of a layer of links.
            fields: The fields to fetch, beside the ids `tail` and `head`. If it is empty, all stored ones are fetched.
            **selection: Ticks and times, as in `export`. With no tick or time, the latest stored tick.

        Example:
            graph = networkx.from_pandas_edgelist(client.links(run, "friends"), "tail", "head", "trust")
        """
        return self._table(run, layer, fields=fields, **selection)

    def _table(self, run: Ref, layer: str | None, **selection: Any) -> pd.DataFrame:
        import pandas as pd

        with tempfile.TemporaryDirectory(prefix="mars-") as folder:
            return pd.read_parquet(self.export(run, Path(folder) / "rows.parquet", layer, **selection))


def raise_unless_temporary(error: Unreachable | ApiError, last_contact: float) -> None:
    """Raise `error`, unless the server is only away and may be back soon.

    `last_contact` is when it last answered, by `time.monotonic`. Ten minutes after that, any error is raised.
    """
    is_away = isinstance(error, Unreachable) or error.status in (502, 503, 504)
    if not is_away or time.monotonic() - last_contact > _RETRY_SECONDS:
        raise error


def _events_in(response: httpx.Response) -> Iterator[dict[str, str]]:
    """Parse server-sent events. They are split as bytes, since a name may hold a Unicode line separator."""
    rest = b""
    for block in response.iter_bytes():
        *whole, rest = (rest + block).split(b"\n\n")
        for event in whole:
            yield dict(line.partition(": ")[::2] for line in event.decode().split("\n"))
