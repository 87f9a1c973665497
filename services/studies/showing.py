"""A study's pictures and downloads, for those who may see it."""

from __future__ import annotations

from services.exports.formats import Export, RowFormat, Rows, export
from services.platform import Caller
from services.studies import studies
from services.studies.archive import Archive, Table
from services.studies.pictures import Picture, html_report, pictures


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
