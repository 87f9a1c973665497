"""Studies: starting and controlling them, reading their results, and steering one from here."""

from __future__ import annotations

import base64
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from life_engine.base.errors import UserError
from mars.client.connection import ApiError, Ref, Resource, Unreachable, id_of
from mars.client.workflow import Workflow, unless_passing

if TYPE_CHECKING:
    import pandas as pd

    from exploration.queues import Proposal, Queues, Report, Result


def _patiently(call: Callable[[], Any]) -> Any:
    """Outlasts a restart of the server. Only for calls that may be made twice."""
    heard = time.monotonic()
    while True:
        try:
            return call()
        except (Unreachable, ApiError) as error:
            unless_passing(error, heard)
            time.sleep(1)


def _unless_halted(study: Resource) -> None:
    if failure := study["failure"]:
        raise UserError(f"Study {study['id']} failed: {failure['message']}", failure["trace"])
    if study["state"] != "finished":
        raise UserError(f"Study {study['id']} is {study['state']}, with {study['progress']['results']:,} results.")


class _RestLine:
    def __init__(self, client: Client, study_id: str) -> None:
        self._client, self._id = client, study_id

    def add(self, proposals: Sequence[Proposal], batch: int) -> list[int]:
        points = [proposal.model_dump() for proposal in proposals]
        return list(
            _patiently(partial(self._client.post, f"/studies/{self._id}/points", points=points, batch=batch))["points"]
        )

    def results(self, after: int) -> list[Result]:
        from exploration.queues import Result

        found = _patiently(partial(self._client.get, f"/studies/{self._id}/results", after=after, wait=2))
        if not found["items"] and found["state"] in ("failed", "cancelled"):
            _unless_halted(self._client.study(self._id))
        return [Result.model_validate(each) for each in found["items"]]

    def report(self, number: int, report: Report) -> None:
        _patiently(partial(self._client.put, f"/studies/{self._id}/reports/{number}", **report.model_dump()))


class Client(Workflow):
    """Resources are dictionaries, as the API gives them. Where one is asked for, its id will do."""

    def start_study(
        self,
        project: Ref,
        name: str,
        plan: Ref | None = None,
        files: Mapping[str, Path | str] | None = None,
        most_engines: int | None = None,
        **definition: Any,
    ) -> Resource:
        """`definition` has the keys of a study's file, and `files` are local paths by their names in the study."""
        sent = [
            {"path": inner, "content": base64.b64encode(Path(path).read_bytes()).decode(), "encoding": "base64"}
            for inner, path in (files or {}).items()
        ]
        form = {"name": name, "plan_id": plan and id_of(plan), "files": sent, "most_engines": most_engines}
        return cast(Resource, self.post(f"/projects/{id_of(project)}/studies", definition=definition, **form))

    def explore(
        self, study: Path | str, project: str, most_engines: int | None = None, ranks: int | None = None
    ) -> Resource:
        """Upload a study's file with all that it names into the project of this name, made if need be, and start it."""
        from exploration.studyfile import load_study

        given, folder = load_study(path := Path(study)), Path(study).parent
        files, home, definition, plan = (
            given.own_files(folder),
            self.project(project, create=True),
            given.definition,
            None,
        )
        if given.simconfig:
            plan = self.create_plan(self.upload_simconfig(home, folder / given.simconfig), ranks or given.ranks)
        for observed in (objective.observed for objective in definition.objectives.values()):
            if observed and observed.dataset:
                observed.dataset = self.upload_dataset(
                    home, folder / observed.dataset.replace("\\", "/"), observed.options
                )["id"]
        return self.start_study(home, path.stem, plan, files, most_engines, **definition.model_dump(mode="json"))

    def study(self, study: Ref) -> Resource:
        return cast(Resource, self.get(f"/studies/{id_of(study)}"))

    def studies(self, project: Ref) -> pd.DataFrame:
        return self.frame(f"/projects/{id_of(project)}/studies")

    def _change_study(self, study: Ref, verb: str, **body: Any) -> Resource:
        return cast(Resource, self.post(f"/studies/{id_of(study)}/{verb}", **body))

    def pause_study(self, study: Ref) -> Resource:
        return self._change_study(study, "pause")

    def resume_study(self, study: Ref) -> Resource:
        return self._change_study(study, "resume")

    def cancel_study(self, study: Ref) -> Resource:
        return self._change_study(study, "cancel")

    def extend_study(self, study: Ref, budget: int) -> Resource:
        """`budget` counts all its points, those so far included."""
        return self._change_study(study, "extend", budget=budget)

    def run_point(self, study: Ref, point: int, replicate: int = 0) -> Resource:
        """Start a full run of one evaluation."""
        return self._change_study(study, f"points/{int(point)}/runs", replicate=replicate)

    def finished_study(self, study: Ref, timeout: float | None = None) -> Resource:
        """The study once it has finished. It raises if it fails, or is paused or cancelled."""
        began = time.monotonic()
        while (found := _patiently(partial(self.study, study)))["state"] in ("queued", "running"):
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"Study {id_of(study)} has not ended after {timeout:g} s. It goes on.")
            time.sleep(min(2.0, 0.1 + (time.monotonic() - began) / 100))
        _unless_halted(found)
        return cast(Resource, found)

    def steer(self, study: Ref, algorithm: Callable[[Queues], object] | Path | str) -> Resource:
        """Run a function of the queues, or a script, for a study whose algorithm is "external". Then finish it.

        If the algorithm raises, the study stays open, and a second attempt gets the stored results at once.
        """
        from exploration.definition import Definition
        from exploration.queues import steer
        from exploration.scripts import run_script

        found = self.study(study)
        function = partial(run_script, Path(algorithm)) if isinstance(algorithm, Path | str) else algorithm
        steer(function, Definition.model_validate(found["definition"]), _RestLine(self, found["id"]))
        while (found := self.study(study))["progress"]["waiting"] and not found["ended_at"]:  # of an earlier attempt
            time.sleep(0.5)
        return self._change_study(study, "finish")

    def export_study(self, study: Ref, to: Path | str, table: str = "points") -> Path:
        """`table` is `points`, `evaluations`, `indicators` or `predictions`. An .html file gets the pictures."""
        if (kind := Path(to).suffix.lower()[1:]) not in ("csv", "parquet", "html"):
            raise UserError(f'"{to}" names no format. End it in .csv, .parquet or .html.')
        if kind == "html":
            return self.download(f"/studies/{id_of(study)}/report.html", to)
        return self.download(f"/studies/{id_of(study)}/export", to, table=table, format=kind)

    def study_table(self, study: Ref, table: str = "points") -> pd.DataFrame:
        import pandas as pd

        with tempfile.TemporaryDirectory(prefix="mars-") as folder:
            return pd.read_parquet(self.export_study(study, Path(folder) / "rows.parquet", table))
