"""A study's pictures and downloads, for those who may see it."""

from __future__ import annotations

from services.downloads.formats import Export, RowFormat, Rows, export
from services.platform import Caller
from services.studies import service as studies
from services.studies.figures import Picture, html_report, pictures
from services.studies.ledger_reader import Archive, Table


def _opened(caller: Caller, study_id: str) -> tuple[str, Archive]:
    study = studies.one(caller, study_id)
    return study.name, Archive(studies.ledger_of(caller, study))


def figures(caller: Caller, study_id: str, iteration: int | None) -> list[Picture]:
    return pictures(_opened(caller, study_id)[1], iteration)


def report(caller: Caller, study_id: str) -> str:
    return html_report(*_opened(caller, study_id))


def table(caller: Caller, study_id: str, which: Table, format: RowFormat) -> Export:
    name, archive = _opened(caller, study_id)
    return export(caller.platform.files, Rows(f"{name} {which}", archive.table(which)), format)
