"""Studies: starting and controlling them, reading their results, and steering one from here.

`study` and `project` are a resource's dictionary or its id, unless a method says otherwise.
"""

from __future__ import annotations

import base64
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from life_engine.base.errors import UserError
from mars.client.connection import Ref, Resource, id_of
from mars.client.experiments import Experiments
from mars.client.waiting import wait_while_going, with_retries

if TYPE_CHECKING:
    import pandas as pd

    from exploration.queues import Proposal, Queues, Report, Result


def _require_finished(study: Resource) -> None:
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
            with_retries(partial(self._client.post, f"/studies/{self._id}/points", points=points, batch=batch))[
                "points"
            ]
        )

    def results(self, after: int) -> list[Result]:
        from exploration.queues import Result

        found = with_retries(partial(self._client.get, f"/studies/{self._id}/results", after=after, wait=2))
        if not found["items"] and found["state"] in ("failed", "cancelled"):
            _require_finished(self._client.study(self._id))
        return [Result.model_validate(each) for each in found["items"]]

    def report(self, number: int, report: Report) -> None:
        with_retries(partial(self._client.put, f"/studies/{self._id}/reports/{number}", **report.model_dump()))


class Client(Experiments):
    """The client of a MARS server.

    Resources are dictionaries, as the API gives them. Where a method asks for one, its id will do. A refusal by the
    server raises `ApiError`, and a failed connection `Unreachable`.

    Example:
        client = Client()  # after `mars login URL`
        run = client.run("small.toml", project="Kruger", parameters={"appetite": 0.3})
        indicators = client.indicators(run)
    """

    def start_study(
        self,
        project: Ref,
        name: str,
        plan: Ref | None = None,
        files: Mapping[str, Path | str] | None = None,
        most_engines: int | None = None,
        **definition: Any,
    ) -> Resource:
        """Start a study, and return it without waiting for its end.

        Args:
            project: The project that it belongs to.
            name: The study's name.
            plan: The plan whose SimConfig is explored. None if the definition has a `command`.
            files: The script, or what the command needs: local paths, by their names in the study.
            most_engines: The most evaluations at once. None allows as many as there is room for.
            **definition: `parameters`, `objectives`, `algorithm`, `budget` and so on, as in a study's file.

        Example:
            study = client.start_study(
                project,
                "Appetite",
                plan,
                parameters={"appetite": {"low": 0.1, "high": 0.5}},
                objectives={"trees": {"indicator": "trees"}},
                algorithm={"name": "latin_hypercube"},
                budget=50,
            )
        """
        sent = [
            {"path": inner, "content": base64.b64encode(Path(path).read_bytes()).decode(), "encoding": "base64"}
            for inner, path in (files or {}).items()
        ]
        form = {"name": name, "plan_id": plan and id_of(plan), "files": sent, "most_engines": most_engines}
        return cast(Resource, self.post(f"/projects/{id_of(project)}/studies", definition=definition, **form))

    def explore(
        self, study: Path | str, project: str, most_engines: int | None = None, ranks: int | None = None
    ) -> Resource:
        """Upload a study's file with all that it names, start the study, and return it without waiting.

        Args:
            study: The path of the study's TOML file.
            project: The name or id of a project. It is created if it does not exist.
            most_engines: The most evaluations at once. None allows as many as there is room for.
            ranks: The processes of each evaluation. None takes the file's setting.

        Example:
            study = client.finished_study(client.explore("study.toml", "Kruger"))
            points = client.study_table(study)
        """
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
        """Fetch a study, with its `state`, its `progress`, and its algorithm's latest report as `summary`."""
        return cast(Resource, self.get(f"/studies/{id_of(study)}"))

    def studies(self, project: Ref) -> pd.DataFrame:
        """Return a row for each study of the project, the newest first."""
        return self.frame(f"/projects/{id_of(project)}/studies")

    def _change_study(self, study: Ref, verb: str, **body: Any) -> Resource:
        return cast(Resource, self.post(f"/studies/{id_of(study)}/{verb}", **body))

    def pause_study(self, study: Ref) -> Resource:
        """Pause a study, and return it. The evaluations that are running finish and are stored."""
        return self._change_study(study, "pause")

    def resume_study(self, study: Ref) -> Resource:
        """Continue a paused, failed or cancelled study, and return it. No finished evaluation is repeated."""
        return self._change_study(study, "resume")

    def cancel_study(self, study: Ref) -> Resource:
        """Stop a study, and return it. Its results so far are kept."""
        return self._change_study(study, "cancel")

    def extend_study(self, study: Ref, budget: int) -> Resource:
        """Raise a study's budget, continue it, and return it. `budget` counts all points, including those so far."""
        return self._change_study(study, "extend", budget=budget)

    def run_point(self, study: Ref, point: int, replicate: int = 0) -> Resource:
        """Start a full run of one evaluation, which also stores its agents, and return the run without waiting.

        `point` is the point's number in the study, and `replicate` counts from 0.
        """
        return self._change_study(study, f"points/{int(point)}/runs", replicate=replicate)

    def finished_study(self, study: Ref, timeout: float | None = None) -> Resource:
        """Wait until a study has finished, and return it. The wait survives a restart of the server.

        Args:
            study: The study.
            timeout: The most seconds to wait. None waits without a limit.

        Raises:
            UserError: If the study fails, or is paused or cancelled.
            TimeoutError: If the time is up. The study continues.
        """
        found = wait_while_going(partial(self.study, study), f"Study {id_of(study)}", timeout)
        _require_finished(found)
        return found

    def steer(self, study: Ref, algorithm: Callable[[Queues], object] | Path | str) -> Resource:
        """Run your own algorithm in this process, for a study whose algorithm is "external".

        If the algorithm raises, the study stays open, and a second attempt gets the stored results at once.

        Args:
            study: The study.
            algorithm: A function that takes an `exploration.queues.Queues`, or the path of a Python or R script.

        Returns:
            The finished study, once all its points are evaluated.

        Example:
            client.steer(study, lambda queues: queues.evaluate([{"rate": 0.1}, {"rate": 0.2}]))
        """
        from exploration.definition import Definition
        from exploration.queues import steer
        from exploration.scripts import run_script

        found = self.study(study)
        function = partial(run_script, Path(algorithm)) if isinstance(algorithm, Path | str) else algorithm
        steer(function, Definition.model_validate(found["definition"]), _RestLine(self, found["id"]))
        while (found := self.study(study))["progress"]["waiting"] and not found[
            "ended_at"
        ]:  # left by an earlier attempt
            time.sleep(0.5)
        return self._change_study(study, "finish")

    def export_study(self, study: Ref, to: Path | str, table: str = "points") -> Path:
        """Download one of a study's tables, or its report, and return the file's path.

        Args:
            study: The study.
            to: A .csv or .parquet file for a table, or an .html file for the report with the study's figures.
            table: "points", "evaluations", "indicators", or active learning's "predictions".
        """
        return self._export_rows(f"/studies/{id_of(study)}", to, table)

    def study_table(self, study: Ref, table: str = "points") -> pd.DataFrame:
        """Return a study's `table` as a data frame: "points", "evaluations", "indicators" or "predictions"."""
        return self._frame_of_rows(f"/studies/{id_of(study)}", table)
