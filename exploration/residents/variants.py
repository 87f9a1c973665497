"""Runs any variant of an experiment in one engine, which keeps the machine code and the inputs of all."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from exploration.definition import Definition
from exploration.experiments.design import LAST_TICK, VARIANT
from exploration.objectives import Series
from exploration.residents.maps import check_maps, final_maps
from exploration.residents.messages import Caption, Outcome, Task, Variants
from exploration.residents.model import WarmModel
from life_engine.base.errors import UserError
from life_engine.coupling.description.definition import coupling_file
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.loading import load_model
from life_engine.runtime.manager import SimulationManager
from shuttle.job import Job


class ResidentVariants:
    """Evaluates the tasks of an experiment. Variants that differ only in parameters share one set of inputs."""

    def __init__(self, job: Job, study: Definition, variants: Variants, cluster: Cluster) -> None:
        """Compile the model of `job` for each of the `variants` and the ranks of `cluster`, and map their inputs.

        Raises `UserError` if a variant cannot run, or an objective of `study` names an indicator that is no number.
        """
        assert job.compilation
        self._variants, self._evaluators = variants, list[Callable[[Task], Outcome]]()
        jobs = [
            job.model_copy(update={"mapping": each.mapping, "compilation": job.compilation / each.compilation})
            for each in variants.inputs
        ]
        if path := coupling_file(job.model):
            from exploration.residents.coupled import run_coupled

            self._evaluators += [
                partial(run_coupled, own, path, with_maps=True) if cluster.rank == 0 else lambda _: Outcome()
                for own in jobs
            ]
            return
        model, shared = load_model(job.model), dict[str, WarmModel]()
        for variant, own in zip(variants.inputs, jobs, strict=True):
            # Shared inputs must hold no parameter that this variant leaves to the model's default.
            own.mapping = own.mapping.model_copy(update={"parameters": jobs[0].mapping.parameters})
            key = own.model_dump_json()
            try:
                if key not in shared:
                    shared[key] = WarmModel(model, own, cluster)
            except UserError as error:
                raise UserError(f'"{variant.name}" cannot run: {error.message}', error.trace) from None
            self._evaluators.append(partial(shared[key].evaluate, complete=self._complete))
        first = next(iter(shared.values()))
        check_maps(first.schema, variants.maps)
        for name, objective in study.objectives.items():
            if name != LAST_TICK:
                first.require_number(objective.indicator, f'The outcome "{name}"')

    def _complete(self, outcome: Outcome, manager: SimulationManager) -> None:
        outcome.maps = final_maps(manager, self._variants.maps)
        outcome.final = {name: value for name, value in outcome.final.items() if name not in outcome.maps}
        outcome.captions = {
            each.name: Caption(unit=each.unit, description=each.description) for each in manager.schema.indicators
        }

    def evaluate(self, task: Task) -> Outcome:
        """Run the variant that `task` names, with its seed. Collective."""
        number = int(task.parameters[VARIANT])
        parameters = self._variants.inputs[number].mapping.parameters
        outcome = self._evaluators[number](Task.model_construct(parameters=parameters, seed=task.seed))
        ended = max((series.last_tick for series in outcome.series.values()), default=0)
        outcome.series[LAST_TICK] = Series(values=[ended])
        return outcome
