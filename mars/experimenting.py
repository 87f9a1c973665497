"""Runs an experiment with no server: `experiment` for a notebook or a script, and what `mars experiment` uses."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from deimos.records import explain
from deimos.sources import Source, key_of
from exploration.experiments.checking import check_design, describe_changes
from exploration.experiments.design import ExperimentDesign
from exploration.experiments.experimentfile import ExperimentFile, load_experiment, sources_of
from exploration.residents.messages import VariantInputs, Variants
from life_engine.base.cores import usable_cores
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.scenario import Clock
from life_engine.results.delimited import csv_blocks
from mars.client.experiments import GivenOutcomes, GivenVariants, design_values
from mars.comparison import Comparison
from mars.exploring import opened
from mars.local_engines import local_engines, work
from mars.recipes import model_digest, source_texts
from mars.reporting import credits_beside, setup_of
from mars.running import compile_config, model_path, run_engine
from services.experiments.documenting import experiment_documentation
from services.experiments.reader import ExperimentReader, TableName
from services.reports.records import Instruction, ModelFacts, Origin, Setup
from services.reports.shell import command, path_argument
from services.runs.folders import holding
from services.studies.jobs import EngineFactory, StopSignals
from services.studies.ledger import Ledger
from services.studies.ledger_reader import LedgerReader
from services.studies.variants import queue_replicates
from shuttle.job import Job, read_interface
from shuttle.packages import open_package
from shuttle.simconfig import DatasetFile, SimConfig, load_simconfig

FORMAT = 1
RECORD, REPORT = "experiment.json", "report.html"
_WRITTEN: tuple[TableName, ...] = ("table", "replicates")


class ExperimentRecord(BaseModel):
    """The content of an experiment's `experiment.json`, by which it is recognised when it is continued."""

    format: int = FORMAT
    design: ExperimentDesign
    fingerprint: str  # of the code and data behind its runs


@dataclass(frozen=True)
class PreparedExperiment:
    """An experiment that has passed its checks. Each list has the baseline first."""

    record: ExperimentRecord
    job: Job
    variants: Variants
    changes: list[list[str]]
    setups: list[Setup]  # for its report, taken now since the files may change while it runs
    clock: Clock
    title: str
    repeat: Instruction


def _config_of(config: SimConfig, mapping: BaseModel, sources: Mapping[str, Source]) -> SimConfig:
    datasets = {name: DatasetFile(path=str(each.path), **dict(each.options)) for name, each in sources.items()}
    return config.model_copy(update=dict(mapping) | {"datasets": datasets})


def _how_to_repeat(given: ExperimentFile, file: Path | None) -> Instruction:
    if file:
        again = command(
            "mars", "experiment", path_argument(file.name), "--replicates", given.replicates, "--out", "again"
        )
        return Instruction(text=f"In the folder of {file.name}:", commands=[again])
    text = tomli_w.dumps(given.model_dump(exclude_defaults=True, exclude_none=True))
    commands = [command("printf", "%s", text) + " > again.toml", "mars experiment again.toml --out again"]
    return Instruction(text="In the folder from which mars.experiment was called:", commands=commands)


def prepare(given: ExperimentFile, file: Path | None, scratch: Path) -> PreparedExperiment:
    """Check the experiment `given`, and compile the data of its variants. Raises `UserError` with what is wrong.

    Its paths are relative to its `file`, or with None to the working directory. `scratch` is a folder that must last
    as long as the experiment runs.
    """
    folder = file.parent if file else Path.cwd()
    design, config = given.design(folder), load_simconfig(path := (folder / given.simconfig).resolve())
    job = Job(model=open_package(model_path(config, path.parent), scratch / "model"), out=scratch / "checked")
    run_engine(job)
    check_design(design, interface := read_interface(job.out), config.scenario, config.mapping)
    shared = config.sources(path.parent)
    shared |= sources_of(design.baseline, folder.resolve(), shared)
    inputs, changes, setups, credits = [], [], [], credits_beside(path)
    model = ModelFacts(
        name=interface.name, digest=model_digest(job.model), interface=interface, sources=source_texts(job.model)
    )
    for variant, mapping in zip((design.baseline, *design.variants), design.mappings(config.mapping), strict=True):
        sources = shared if variant is design.baseline else shared | sources_of(variant, folder.resolve(), shared)
        own = _config_of(config, mapping, sources)
        compile_data = partial(compile_config, own, path.parent)
        names = {name: source.path.name for name, source in sources.items()}
        changes.append(describe_changes(variant, interface, mapping, names, compile_data))
        compilation, replaced = compile_data(), design.baseline.datasets | variant.datasets
        inputs.append(VariantInputs(name=variant.name, mapping=mapping, compilation=compilation.folder.resolve()))
        digests = {name: each.source_hash for name, each in compilation.manifest.datasets.items()}
        setups.append(setup_of(own, model, digests, {name: credits[name] for name in credits.keys() - replaced.keys()}))
    job.compilation, job.ranks = inputs[0].compilation, given.ranks
    parts = [model.digest, *([each.compilation.name, each.mapping.given()] for each in inputs)]
    record = ExperimentRecord(design=design, fingerprint=key_of(parts))
    variants = Variants(inputs=inputs, maps=design.maps)
    return PreparedExperiment(
        record, job, variants, changes, setups, config.scenario.clock, (file or path).stem, _how_to_repeat(given, file)
    )


def _continued(record: ExperimentRecord, out: Path) -> ExperimentDesign:
    """The design of `record`, with no fewer replicates than `out` holds. Raises if it is another experiment."""
    try:
        if (version := (text := json.loads((out / RECORD).read_bytes()))["format"]) > FORMAT:
            raise UserError(f"This experiment has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        stored = ExperimentRecord.model_validate(text)
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{RECORD} is damaged, so this experiment cannot be continued.") from None
    wanted = record.design
    changed = [name for name in ("outcomes", "maps", "seed") if getattr(wanted, name) != getattr(stored.design, name)]
    if changed := changed or ["variants, model or data"] * (stored.fingerprint != record.fingerprint):
        raise UserError(
            f'The experiment in "{out}" differs in its {", ".join(changed)}. Undo that, or use another folder.'
        )
    return wanted.model_copy(update={"replicates": max(wanted.replicates, stored.design.replicates)})


def _wait_for_runs(ledger: Ledger, _factory: EngineFactory, _signals: StopSignals) -> None:
    ended = LedgerReader(ledger).totals.results
    while ended < ledger.study.budget:
        ended += len(ledger.results(ended))


def run_experiment(
    prepared: PreparedExperiment, out: Path, engines: int | None, show: Callable[[int], None] = lambda _: None
) -> Comparison:
    """Run an experiment to its end. However it ends, the folder has all runs so far, and their tables.

    Args:
        prepared: The experiment.
        out: A new or empty folder, or one that holds the same experiment, whose runs are then not repeated.
        engines: The number of runs at once. None takes as many as the cores allow.
        show: Gets the number of ended runs, about four times a second.

    Raises:
        UserError: If the folder cannot be used, or no engine can start.
    """
    is_new = not (out / RECORD).exists()
    if is_new and out.exists() and (not out.is_dir() or {path.name for path in out.iterdir()} - {"lock"}):
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder.')
    with holding(out / "lock") as free:
        if not free:
            raise UserError(f'Another process is working on the experiment in "{out}". Wait for it, or end it.')
        design = prepared.record.design if is_new else _continued(prepared.record, out)
        write_whole(out / RECORD, prepared.record.model_copy(update={"design": design}).model_dump_json(indent=1))
        with opened(out, design.as_study(), (signals := StopSignals()).watch) as ledger:
            queue_replicates(ledger)
            count = min(engines or max(1, usable_cores() // prepared.job.ranks), LedgerReader(ledger).totals.waiting)
            factory = local_engines(lambda _: prepared.job, prepared.variants)
            try:
                work(ledger, factory, count, signals, lambda read: show(read.totals.evaluations), _wait_for_runs)
            finally:
                reader = ExperimentReader(ledger, design, prepared.changes, prepared.clock)
                for name in _WRITTEN:
                    with (out / f"{name}.csv").open("wb") as file:
                        file.writelines(csv_blocks(reader.rows(name)))
            origin = Origin(
                day=date.today(), mars_version=metadata.version("mars-simulation"), repeat=[prepared.repeat]
            )
            return Comparison(
                reader, prepared.title, experiment_documentation(prepared.title, reader, prepared.setups, origin)
            )


def experiment(
    simconfig: Path | str,
    variants: GivenVariants | None = None,
    outcomes: GivenOutcomes | None = None,
    *,
    engines: int | None = None,
    out: Path | str | None = None,
    **settings: Any,
) -> Comparison:
    """Run a baseline and its variants on paired seeds, on this machine's cores, and compare them.

    Args:
        simconfig: The path of a SimConfig. With no `variants`, it is that of an experiment's file.
        variants: By name, what each changes: `parameters`, `datasets`, `layers` and `behaviour`, as in an experiment's
            file. Their paths are relative to the working directory.
        outcomes: What to compare. An indicator's name means its value at the end. A dictionary gives its `indicator`,
            and may give a `statistic`, a `first_tick`, a `last_tick`, and the least difference that `matters`.
        engines: The number of runs at once. None takes as many as the cores allow.
        out: A folder that keeps the runs. A second call with more replicates then makes only the new ones.
        **settings: The other keys of an experiment's file: `replicates` (10), `seed`, `baseline`, `maps`, `ranks` and
            `timeout_seconds`.

    Returns:
        The table, with the figures and every replicate. A replicate that fails is counted and shown there.

    Raises:
        UserError: If a variant or an outcome does not fit the model or its data.

    Example:
        found = mars.experiment("small.toml", {"Hungry": {"parameters": {"browsing": 0.2}}}, "tree_damage")
        print(found.table[["variant", "difference", "low", "high"]])
    """
    path = Path(simconfig)
    file = path if variants is None else None
    values = load_experiment(file).model_dump(exclude_unset=True) if file else {"simconfig": str(path)}
    try:
        given = ExperimentFile.model_validate(values | design_values(variants, outcomes) | settings)
    except ValidationError as error:
        raise UserError(explain(error.errors())) from None
    if engines is not None and engines < 1:
        raise UserError(f"engines: {engines} would make no run. Give 1 or more.")
    with tempfile.TemporaryDirectory(prefix="mars-") as scratch:
        prepared = prepare(given, file, Path(scratch))
        return run_experiment(prepared, Path(out or Path(scratch, "out")), engines)
