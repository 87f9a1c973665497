"""A study's figures and downloads. `caller` must be allowed to see the study `study_id`."""

from __future__ import annotations

from services.downloads.formats import Export, RowFormat, Rows, export
from services.platform import Caller
from services.studies import service as studies
from services.studies.documenting import stored_documentation
from services.studies.figures import Picture, html_report, study_figures
from services.studies.ledger_reader import LedgerReader, Table


def _opened(caller: Caller, study_id: str) -> tuple[str, LedgerReader]:
    study = studies.one(caller, study_id)
    return study.name, LedgerReader(studies.ledger_of(caller, study))


def figures(caller: Caller, study_id: str, iteration: int | None) -> list[Picture]:
    """The study's panels. For active learning, `iteration` picks the region shown large, and None is the latest."""
    return study_figures(_opened(caller, study_id)[1], iteration)


def report(caller: Caller, study_id: str) -> tuple[str, str]:
    """A file name, and the study's report as one HTML page that needs no server."""
    name, reader = _opened(caller, study_id)
    documentation = stored_documentation(caller, studies.one(caller, study_id), reader)
    return f"{name} report.html", html_report(name, reader, documentation)


def table(caller: Caller, study_id: str, which: Table, format: RowFormat) -> Export:
    """The study's table `which` as a download in `format`."""
    name, reader = _opened(caller, study_id)
    return export(caller.platform.files, Rows(f"{name} {which}", reader.table(which)), format)
