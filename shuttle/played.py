"""The changes of parameters in a log of inputs, which a run that was kept from a play repeats."""

from __future__ import annotations

from functools import partial

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.files import write_whole
from life_engine.behaviour.run_files import INPUTS, parse_log, read_log
from life_engine.distribution.cluster import Cluster
from life_engine.runtime.parameter_changes import Change, ParameterChanges
from shuttle.interface import ModelInterface
from shuttle.job import Job
from shuttle.values import parameter_value


def played_inputs(job: Job, interface: ModelInterface, cluster: Cluster) -> tuple[ParameterChanges | None, bool]:
    """What repeats the play in the log of `job`, if there is one, and whether the log holds nothing else. Collective.

    The log is the job's `replay`, or else the one in its results. The first rank of `cluster` reads it.
    Raises UserError if a change does not fit the model's `interface`.
    """
    text = cluster.gather(job.replay or read_log(job.out))[0]
    logged = parse_log(text, INPUTS) if text else []
    if not (text and (played := [each for each in logged if each.is_of_a_play])):
        return None, False
    fields, changes = {field.name: field for field in interface.parameters}, []
    for each in (each for each in played if each.kind == "parameter"):
        place = f'{INPUTS} changes "{each.name}" at tick {each.tick:,}'
        if each.name not in fields:
            raise UserError(f"{place}, but the model has no such parameter.{did_you_mean(each.name, fields)}")
        try:
            value = parameter_value("" if each.value is None else each.value, fields[each.name])
        except UserError as error:
            raise UserError(f"{place}: {error.message}") from None
        changes.append(Change(each.tick, each.name, value))
    last_tick = next((each.tick for each in played if each.kind == "end"), None)
    keep_log = partial(write_whole, job.out / INPUTS, text.rstrip() + "\n")
    return ParameterChanges(changes, last_tick, job.out, keep_log), len(played) == len(logged)
