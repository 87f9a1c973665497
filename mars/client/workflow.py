"""The workflow from a project to its results."""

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
from mars.client.uploads import Uploads

if TYPE_CHECKING:
    import pandas as pd

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".gpkg": "gpkg", ".tif": "geotiff", ".tiff": "geotiff"}
_PATIENCE_SECONDS = 600  # with a server that does not answer, as during its restart
_SILENCE = httpx.Timeout(60)  # a live stream says something more often than this


class Workflow(Uploads, Steering):
    def project(self, name: str, *, create: bool = False) -> Resource:
        """By its name or id."""
        projects = self.items("/projects")
        found = [each for each in projects if name in (each["id"], each["name"])]
        if len(found) > 1:
            raise UserError(f'Several projects are named "{name}". Give an id: {", ".join(map(id_of, found))}.')
        if not found and not create:
            advice = did_you_mean(name, (each["name"] for each in projects)) or " `mars projects create` makes one."
            raise UserError(f'You have no project "{name}".{advice}')
        return found[0] if found else cast(Resource, self.post("/projects", name=name))

    def projects(self) -> pd.DataFrame:
        return self.frame("/projects")

    def datasets(self, project: Ref) -> pd.DataFrame:
        return self.frame(f"/projects/{id_of(project)}/datasets")

    def models(self, project: Ref) -> pd.DataFrame:
        return self.frame(f"/projects/{id_of(project)}/models")

    def plans(self, project: Ref) -> pd.DataFrame:
        return self.frame(f"/projects/{id_of(project)}/plans")

    def runs(self, project: Ref, **filters: Any) -> pd.DataFrame:
        """The newest first. The filters are `plan_id`, `replicate_group` and `state`."""
        return self.frame(f"/projects/{id_of(project)}/runs", **filters)

    def add_member(self, project: Ref, name: str, right: str = "view") -> Resource:
        return cast(Resource, self.post(f"/projects/{id_of(project)}/members", name=name, right=right))

    def create_plan(self, simconfig: Resource, ranks: int = 1, **resources: Any) -> Resource:
        """`resources` are those of a NodeConfig, such as `nodes`, `memory_mb` and `wall_seconds`."""
        project, name = f"/projects/{simconfig['project_id']}", f"{ranks} rank{'s' * (ranks > 1)}"
        nodes = self.post(f"{project}/node-configs", name=name, resources={"ranks": ranks, **resources})
        links = {"simconfig_id": simconfig["id"], "node_config_id": nodes["id"]}
        return cast(Resource, self.post(f"{project}/plans", name=simconfig["name"], **links))

    def run(self, simconfig: Path | str, project: str, ranks: int = 1, **changes: Any) -> Resource:
        """Upload a SimConfig file into the project of this name, which is made if need be, and run it to its end."""
        plan = self.create_plan(self.upload_simconfig(self.project(project, create=True), simconfig), ranks)
        return self.finished(self.start(plan, **changes))

    def start(self, plan: Ref, **changes: Any) -> Resource:
        """The changes are `seed`, `parameters`, `node_config_id`, and `ticks` for a trial."""
        return cast(Resource, self.post(f"/plans/{id_of(plan)}/runs", **changes))

    def replicate(self, plan: Ref, count: int, **changes: Any) -> list[Resource]:
        """Runs that differ only in their seeds."""
        return list(self.post(f"/plans/{id_of(plan)}/replicates", count=count, **changes)["items"])

    def _act(self, run: Ref, verb: str, **body: Any) -> Resource:
        return cast(Resource, self.post(f"/runs/{id_of(run)}/{verb}", **body))

    def pause(self, run: Ref) -> Resource:
        return self._act(run, "pause")

    def resume(self, run: Ref, node_config_id: str | None = None) -> Resource:
        return self._act(run, "resume", node_config_id=node_config_id)

    def cancel(self, run: Ref) -> Resource:
        return self._act(run, "cancel")

    def fork(self, run: Ref, **changes: Any) -> Resource:
        """A new run from this one's newest checkpoint. The changes are `seed`, `parameters` and `node_config_id`."""
        return self._act(run, "fork", **changes)

    def repeat(self, run: Ref) -> Resource:
        return self._act(run, "repeat")

    def coupling(self, run: Ref) -> Resource | None:
        """A coupled run's kernels and conduits, and who waits for whom."""
        return cast(Resource | None, self.get(f"/runs/{id_of(run)}/coupling"))

    def swap(self, run: Ref, kernel: str, to: str) -> None:
        """At its next step, a kernel of a coupled run hands over to one of its alternatives."""
        self.request("POST", f"/runs/{id_of(run)}/swaps", json={"kernel": kernel, "to": to})

    def wait(self, run: Ref, timeout: float | None = None) -> Resource:
        """The run once it has ended or is paused. It outlasts a restart of the server."""
        began = heard = time.monotonic()
        while True:
            try:
                found: Resource = self.get(f"/runs/{id_of(run)}")
                if found["ended_at"] or found["state"] == "paused":
                    return found
                heard = time.monotonic()
            except (Unreachable, ApiError) as error:
                unless_passing(error, heard)
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"Run {id_of(run)} has not ended after {timeout:g} s. It goes on.")
            time.sleep(min(2.0, 0.1 + (time.monotonic() - began) / 100))

    def finished(self, run: Ref, timeout: float | None = None) -> Resource:
        """`wait`, but a run that did not finish raises, with its failure."""
        ended = self.wait(run, timeout)
        if failure := ended["failure"]:
            raise UserError(f"Run {ended['id']} failed: {failure['message']}", failure["trace"])
        if ended["state"] != "finished":
            raise UserError(f"Run {ended['id']} was {ended['state']} at tick {ended['tick']}.")
        return ended

    def events(self, run: Ref) -> Iterator[tuple[str, Resource]]:
        """Each `run`, `log` and `usage` event until the run ends. It resumes after a dropped connection."""
        headers, heard = dict[str, str](), time.monotonic()
        while True:
            try:
                with self.stream("GET", f"/runs/{id_of(run)}/events", headers=headers, timeout=_SILENCE) as response:
                    for event in _events_in(response):
                        heard = time.monotonic()
                        if event.get("event") == "end":
                            return
                        if "data" in event:
                            headers["Last-Event-ID"] = event["id"]
                            yield event["event"], json.loads(event["data"])
            except (Unreachable, ApiError) as error:
                unless_passing(error, heard)
            time.sleep(1)

    def log(self, run: Ref) -> str:
        return self.request("GET", f"/runs/{id_of(run)}/log", params={"whole": True}).text

    def bundle(self, run: Ref, to: Path | str) -> Path:
        """A zip with the model, data and SimConfig, from which `mars run` repeats the run."""
        return self.download(f"/runs/{id_of(run)}/bundle.zip", to)

    def export(self, run: Ref, to: Path | str, layer: str | None = None, **selection: Any) -> Path:
        """A layer's agents, or the indicators, in the format that the file's ending names.

        The selection is `fields`, `tick`, `first_tick`, `last_tick`, `start`, `end`, `bounds` and, for a GeoTIFF,
        `cell_size` and `statistic`. With no tick or time, a layer's latest stored tick is taken.
        """
        if (kind := _FORMATS.get(Path(to).suffix.lower())) is None:
            raise UserError(f'"{to}" names no format. End it in {", ".join(_FORMATS)}.')
        if not isinstance(bounds := selection.get("bounds"), str | None):
            selection["bounds"] = ",".join(map(str, bounds))
        return self.download(f"/runs/{id_of(run)}/export", to, format=kind, layer=layer, **selection)

    def indicators(self, run: Ref, fields: Sequence[str] = (), **selection: Any) -> pd.DataFrame:
        """A row for each tick."""
        return self._table(run, None, fields=fields, **selection)

    def agents(self, run: Ref, layer: str, fields: Sequence[str] = (), **selection: Any) -> pd.DataFrame:
        """A row for each agent and selected tick. The selection is that of `export`."""
        return self._table(run, layer, fields=fields, **selection)

    def _table(self, run: Ref, layer: str | None, **selection: Any) -> pd.DataFrame:
        import pandas as pd

        with tempfile.TemporaryDirectory(prefix="mars-") as folder:
            return pd.read_parquet(self.export(run, Path(folder) / "rows.parquet", layer, **selection))


def unless_passing(error: Unreachable | ApiError, heard: float) -> None:
    """Raise, unless the server may be back soon."""
    is_away = isinstance(error, Unreachable) or error.status in (502, 503, 504)
    if not is_away or time.monotonic() - heard > _PATIENCE_SECONDS:
        raise error


def _events_in(response: httpx.Response) -> Iterator[dict[str, str]]:
    """Split as bytes, since a name may hold what Python takes for the end of a line."""
    rest = b""
    for block in response.iter_bytes():
        *whole, rest = (rest + block).split(b"\n\n")
        for event in whole:
            yield dict(line.partition(": ")[::2] for line in event.decode().split("\n"))
