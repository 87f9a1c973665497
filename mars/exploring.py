"""Runs a study with no server. Its folder, `out`, holds the same ledger as a server's database does."""

from __future__ import annotations

import json
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel
from sqlalchemy import URL, create_engine, event, insert, select

from deimos.options import ReadOptions
from deimos.sources import Source, key_of, source_hash
from exploration import methods
from exploration.definition import Definition, resolve_definition
from exploration.objectives import Observed
from exploration.observing import read_observed
from exploration.studyfile import load_study
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.model_kinds import is_source
from life_engine.results.delimited import csv_blocks
from mars.local_engines import local_engines, work
from mars.reporting import origin_of_study, setup_of_job
from mars.running import compile_config, model_path, old_compilation_of, run_engine
from services.database import Base
from services.reports.records import Setup
from services.runs.folders import holding
from services.studies.documenting import study_documentation
from services.studies.figures import html_report
from services.studies.jobs import StopSignals
from services.studies.ledger import Ledger
from services.studies.ledger_reader import LedgerReader, Table
from services.tables.studies import LEDGER, Totals
from shuttle.completeness import unmapped
from shuttle.job import Job, read_interface
from shuttle.packages import open_package
from shuttle.simconfig import load_simconfig

FORMAT = 1
RECORD, LEDGER_FILE, REPORT = "study.json", "ledger.sqlite", "report.html"
_ID = "local"


class StudyRecord(BaseModel):
    """The content of a study's `study.json`, by which a resumed study is recognised as the same."""

    format: int = FORMAT
    definition: Definition
    fingerprint: str  # of the code and data behind its evaluations


@dataclass(frozen=True)
class Prepared:
    """A study that has passed its checks. `job` is what each engine runs."""

    record: StudyRecord
    job: Job
    folder: Path  # of the study's file
    simconfig: Path | None
    file: Path  # the study's
    setup: Setup | None  # for its report, taken now since the files may change while it runs
    is_old: bool = False  # it goes on with the compilation that the first release made for it


def prepare(path: Path, scratch: Path, ranks: int | None = None, out: Path | None = None) -> Prepared:
    """Load and check the study's file at `path`, and compile its data.

    `scratch` is a folder that must last as long as the study runs. `ranks` replaces the file's setting, unless it is
    None. A study of the first release that is stored in `out` keeps its data. Raises `UserError` with all
    that is wrong with the study, its SimConfig or its model.
    """
    given, folder = load_study(path), path.parent.resolve()
    own, model, scenario, simconfig = given.own_files(folder), None, None, None
    job = Job(model=folder, out=scratch / "checked")
    script = given.algorithm.file if isinstance(given.algorithm, methods.AlgorithmScript) else None
    parts: list[object] = [source_hash(file) for name, file in sorted(own.items()) if given.command and name != script]
    if given.simconfig:
        config = load_simconfig(simconfig := folder / given.simconfig)
        job.model = open_package(model_path(config, simconfig.parent), scratch / "model")
        run_engine(job)
        model, scenario = (read_interface(job.out), config.scenario.clock.ticks), config.scenario

    def observe(observed: Observed) -> Observed:
        options = observed.options or ReadOptions()
        source = Source(folder / (observed.dataset or "").replace("\\", "/"), options)
        return read_observed(observed, source, scenario, scratch / "imports")

    definition = resolve_definition(given.definition, model, own, observe)
    if model and simconfig:
        if problems := list(unmapped(model[0], definition.applied_to(config.mapping))):
            raise UserError("\n".join(problems))
        job.mapping, job.ranks = config.mapping, ranks or given.ranks
        sources = sorted(filter(is_source, job.model.rglob("*"))) if job.model.is_dir() else [job.model]
        rest = [job.mapping.hashed_form(), *map(source_hash, sources)]
        if out and (out / RECORD).exists():
            name, old = old_compilation_of(config, simconfig.parent)
            if read_record(out).fingerprint == (fingerprint := key_of([*parts, name, *rest])):
                if old is None:
                    print(
                        "Warning: This study began on a compilation that is gone. The data is read anew.",
                        file=sys.stderr,
                    )
                job.compilation = (old or compile_config(config, simconfig.parent)).folder
                record = StudyRecord(definition=definition, fingerprint=fingerprint)
                setup = setup_of_job(simconfig, job, model[0])
                return Prepared(record, job, folder, simconfig, folder / path.name, setup, bool(old))
        job.compilation = compile_config(config, simconfig.parent).folder
        parts += [job.compilation.name, *rest]
    record = StudyRecord(definition=definition, fingerprint=key_of(parts))
    described = setup_of_job(simconfig, job, model[0]) if model and simconfig else None
    return Prepared(record, job, folder, simconfig, folder / path.name, described)


def read_record(out: Path) -> StudyRecord:
    """Read the record in `out`. Raise `UserError` if it is missing, damaged, or of a newer format."""
    if not (out / RECORD).is_file():
        raise UserError(f'"{out}" holds no study. Check the path.')
    try:
        if (version := (stored := json.loads((out / RECORD).read_bytes()))["format"]) > FORMAT:
            raise UserError(f"This study has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")
        return StudyRecord.model_validate(stored)
    except (ValueError, KeyError, TypeError):
        raise UserError(f"{RECORD} is damaged, so this study cannot be read.") from None


def continued(record: StudyRecord, out: Path) -> Definition:
    """Return the stored definition, with the time limit of `record` and the larger of the two budgets.

    Any other difference would mix two studies, and raises `UserError`.
    """
    stored, wanted = read_record(out), record.definition.model_copy(deep=True)
    before = stored.definition
    if isinstance(method := wanted.algorithm, methods.LatinHypercube) and method.size == wanted.budget:
        method.size = getattr(before.algorithm, "size", None)  # it was left out, and so is the first budget
    for name in wanted.objectives.keys() & before.objectives.keys():
        if (now := wanted.objectives[name].observed) and (then := before.objectives[name].observed):
            then.outside = now.outside  # it affects no result, and the first release did not count them
    fixed = Definition.model_fields.keys() - {"budget", "timeout_seconds"}
    changed = [name for name in sorted(fixed) if getattr(wanted, name) != getattr(before, name)]
    changed += ["order of parameters"] * (not changed and list(wanted.parameters) != list(before.parameters))
    if changed := changed + ["model or data"] * (stored.fingerprint != record.fingerprint):
        raise UserError(
            f'The study in "{out}" differs in its {", ".join(changed)}. Undo that, or choose another --out.'
        )
    before.timeout_seconds = wanted.timeout_seconds
    return before.extended(wanted.budget) if wanted.budget > before.budget else before


@contextmanager
def opened(out: Path, definition: Definition, watch: Callable[[], None] = lambda: None) -> Iterator[Ledger]:
    """Open the ledger in `out` for the study with this `definition`, and create it if it is new.

    `watch` is called before each of the algorithm's calls, and can end the algorithm by raising.
    """
    database = create_engine(URL.create("sqlite", database=str(out / LEDGER_FILE)), max_overflow=-1)

    @event.listens_for(database, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        for pragma in ("busy_timeout = 600000", "journal_mode = WAL", "synchronous = NORMAL"):
            connection.execute(f"PRAGMA {pragma}")

    try:
        with database.begin() as connection:
            Base.metadata.create_all(connection, [Base.metadata.tables[table.__tablename__] for table in LEDGER])
            if connection.scalar(select(Totals.study_id)) is None:
                connection.execute(insert(Totals).values(study_id=_ID))
        yield Ledger(database, _ID, definition, watch)
    finally:
        database.dispose()


def explore(
    prepared: Prepared,
    out: Path,
    engines: int,
    *,
    resume: bool = False,
    show: Callable[[LedgerReader], None] = lambda _: None,
) -> None:
    """Run a study to its end. However it ends, the folder has all evaluations so far, their tables and figures.

    Args:
        prepared: The study.
        out: A new or empty folder, or the study's own if it is resumed.
        engines: The number of evaluations at once.
        resume: Whether to continue a study that `out` already holds.
        show: Called about four times a second, to show the progress.

    Raises:
        UserError: If the folder cannot be used, the algorithm is external, or the study fails.
    """
    record = prepared.record
    if isinstance(record.definition.algorithm, methods.External):
        raise UserError('An "external" algorithm calls a server. Add --project, or run it here as a "script".')
    if (out / RECORD).exists() and not resume:
        raise UserError(f'"{out}" already holds a study. Add --resume, or choose another --out.')
    if not (out / RECORD).exists() and out.exists() and {path.name for path in out.iterdir()} - {"lock"}:
        raise UserError(f'"{out}" holds other files. Choose a new or empty folder for --out.')
    with holding(out / "lock") as free:
        if not free:
            raise UserError(f'Another process is working on the study in "{out}". Wait for it, or end it.')
        definition = continued(record, out) if (out / RECORD).exists() else record.definition
        write_whole(out / RECORD, record.model_copy(update={"definition": definition}).model_dump_json(indent=1))
        with opened(out, definition, (signals := StopSignals()).watch) as ledger:
            factory = local_engines(lambda steers: Job(model=prepared.folder, out=out) if steers else prepared.job)
            try:
                work(ledger, factory, engines, signals, show)
            finally:
                _write_results(LedgerReader(ledger), prepared, out)


def _write_results(reader: LedgerReader, prepared: Prepared, out: Path) -> None:
    tables: list[Table] = ["points", "evaluations"]
    if isinstance(reader.study.algorithm, methods.ActiveLearning) and reader.summaries:
        tables.append("predictions")
    for table in tables:
        with (out / f"{table}.csv").open("wb") as file:
            file.writelines(csv_blocks(reader.table(table)))
    title = out.resolve().name
    origin = origin_of_study(prepared.file, out.resolve(), has_runs=prepared.setup is not None)
    report = html_report(title, reader, study_documentation(title, reader, prepared.setup, origin))
    (out / REPORT).write_text(report, "utf-8")
