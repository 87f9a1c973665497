"""Experiments: starting them, adding replicates, and reading their tables.

`experiment`, `project` and `plan` are a resource's dictionary or its id, unless a method says otherwise.
"""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from life_engine.base.errors import UserError
from mars.client.connection import Ref, Resource, id_of
from mars.client.waiting import wait_while_going
from mars.client.workflow import Workflow

if TYPE_CHECKING:
    import pandas as pd

GivenVariants = Mapping[str, Mapping[str, Any]] | Sequence[Mapping[str, Any]]
GivenOutcomes = str | Sequence[str | Mapping[str, Any]]


def design_values(variants: GivenVariants | None, outcomes: GivenOutcomes | None) -> dict[str, Any]:
    """The `variants` and `outcomes` as a design lists them. Each is left out if it is None.

    Variants may be given by their names, and an outcome as the name of its indicator.
    """
    values: dict[str, Any] = {}
    if isinstance(variants, Mapping):
        if wrong := next((name for name, each in variants.items() if not isinstance(each, Mapping)), None):
            raise UserError(f'Say what the variant "{wrong}" changes, as in {{"parameters": {{"rate": 0.2}}}}.')
        values["variants"] = [{**changes, "name": name} for name, changes in variants.items()]
    elif variants is not None:
        values["variants"] = variants
    if outcomes is not None:
        listed = [outcomes] if isinstance(outcomes, str | Mapping) else outcomes
        values["outcomes"] = [{"indicator": each} if isinstance(each, str) else each for each in listed]
    return values


class Experiments(Workflow):
    """The methods of `Client` for experiments."""

    def start_experiment(
        self,
        project: Ref,
        name: str,
        plan: Ref,
        variants: GivenVariants,
        outcomes: GivenOutcomes,
        most_engines: int | None = None,
        **design: Any,
    ) -> Resource:
        """Start an experiment, and return it without waiting for its end.

        Args:
            project: The project that it belongs to.
            name: The experiment's name.
            plan: The plan whose SimConfig is varied.
            variants: By name, what each changes: `parameters`, `datasets` (ids by name), `layers` and `behaviour`.
            outcomes: What to compare. An indicator's name means its value at the end.
            most_engines: The most runs at once. None allows as many as there is room for.
            **design: `replicates`, `seed`, `baseline`, `maps` and `timeout_seconds`, as in an experiment's file.

        Example:
            hungry = {"Hungry": {"parameters": {"browsing": 0.2}}}
            experiment = client.start_experiment(project, "Appetite", plan, hungry, "tree_damage", replicates=20)
        """
        form = {"name": name, "plan_id": id_of(plan), "most_engines": most_engines}
        design |= design_values(variants, outcomes)
        return cast(Resource, self.post(f"/projects/{id_of(project)}/experiments", design=design, **form))

    def upload_experiment(
        self, path: Path | str, project: str, most_engines: int | None = None, **settings: Any
    ) -> Resource:
        """Upload an experiment's file with all that it names, start the experiment, and return it without waiting.

        Args:
            path: The experiment's TOML file.
            project: The name or id of a project. It is created if it does not exist.
            most_engines: The most runs at once. None allows as many as there is room for.
            **settings: What replaces the file's, such as `replicates` and `ranks`.

        Example:
            experiment = client.finished_experiment(client.upload_experiment("closing.toml", "Kruger"))
        """
        from exploration.experiments.experimentfile import load_experiment, sources_of
        from shuttle.simconfig import load_simconfig

        given, folder = load_experiment(Path(path)), Path(path).parent
        design, simconfig = given.design(folder), folder / given.simconfig
        shared = load_simconfig(simconfig).sources(simconfig.parent)
        shared |= sources_of(design.baseline, folder, shared)
        home = self.project(project, create=True)
        plan = self.create_plan(self.upload_simconfig(home, simconfig), settings.pop("ranks", given.ranks))
        for variant in (design.baseline, *design.variants):
            for name, source in sources_of(variant, folder, shared).items():
                variant.datasets[name] = self.upload_dataset(home, source.path, source.options)["id"]
        values = design.model_dump(mode="json") | settings
        return self.start_experiment(home, Path(path).stem, plan, most_engines=most_engines, **values)

    def experiment(self, experiment: Ref) -> Resource:
        """Fetch an experiment, with its `design`, its `state` and its `progress`."""
        return cast(Resource, self.get(f"/experiments/{id_of(experiment)}"))

    def experiments(self, project: Ref) -> pd.DataFrame:
        """Return a row for each experiment of the project, the newest first."""
        return self.frame(f"/projects/{id_of(project)}/experiments")

    def _change_experiment(self, experiment: Ref, verb: str, **body: Any) -> Resource:
        return cast(Resource, self.post(f"/experiments/{id_of(experiment)}/{verb}", **body))

    def pause_experiment(self, experiment: Ref) -> Resource:
        """Pause an experiment, and return it. The replicates that are running finish and are stored."""
        return self._change_experiment(experiment, "pause")

    def resume_experiment(self, experiment: Ref) -> Resource:
        """Continue a paused, failed or cancelled experiment, and return it. No ended replicate is repeated."""
        return self._change_experiment(experiment, "resume")

    def cancel_experiment(self, experiment: Ref) -> Resource:
        """Stop an experiment, and return it. Its results so far are kept."""
        return self._change_experiment(experiment, "cancel")

    def extend_experiment(self, experiment: Ref, replicates: int) -> Resource:
        """Add replicates to an experiment, and return it. `replicates` counts all, including those so far."""
        return self._change_experiment(experiment, "extend", replicates=replicates)

    def run_replicate(self, experiment: Ref, variant: str, replicate: int = 0) -> Resource:
        """Start a full run of one `replicate`, counted from 0, of the `variant` of this name, and return the run."""
        return self._change_experiment(experiment, "runs", variant=variant, replicate=replicate)

    def finished_experiment(self, experiment: Ref, timeout: float | None = None) -> Resource:
        """Wait until all runs of an experiment have ended, and return it. The wait survives a restart of the server.

        Args:
            experiment: The experiment.
            timeout: The most seconds to wait. None waits without a limit.

        Raises:
            UserError: If the experiment fails, or is paused or cancelled. A failed replicate is only counted.
            TimeoutError: If the time is up. The experiment continues.
        """
        name = f"Experiment {id_of(experiment)}"
        found = wait_while_going(partial(self.experiment, experiment), name, timeout)
        if failure := found["failure"]:
            raise UserError(f"{name} failed: {failure['message']}", failure["trace"])
        if found["state"] != "finished":
            raise UserError(f"{name} is {found['state']}, with {found['progress']['ended']:,} runs ended.")
        return found

    def export_experiment(self, experiment: Ref, to: Path | str, table: str = "table") -> Path:
        """Download one of an experiment's tables, or its report, and return the file's path.

        Args:
            experiment: The experiment.
            to: A .csv or .parquet file for a table, or an .html file for the report.
            table: "table" for the comparison, "replicates" or "indicators".
        """
        return self._export_rows(f"/experiments/{id_of(experiment)}", to, table)

    def _export_rows(self, resource: str, to: Path | str, table: str) -> Path:
        if (kind := Path(to).suffix.lower()[1:]) not in ("csv", "parquet", "html"):
            raise UserError(f'"{to}" names no format. End it in .csv, .parquet or .html.')
        if kind == "html":
            return self.download(f"{resource}/report.html", to)
        return self.download(f"{resource}/export", to, table=table, format=kind)

    def _frame_of_rows(self, resource: str, table: str) -> pd.DataFrame:
        import pandas as pd

        with tempfile.TemporaryDirectory(prefix="mars-") as folder:
            return pd.read_parquet(self._export_rows(resource, Path(folder) / "rows.parquet", table))

    def experiment_table(self, experiment: Ref, table: str = "table") -> pd.DataFrame:
        """Return an experiment's `table` as a data frame: "table" for the comparison, "replicates" or "indicators"."""
        return self._frame_of_rows(f"/experiments/{id_of(experiment)}", table)
