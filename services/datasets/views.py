"""A dataset as the API takes and shows it."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any, Self

from pydantic import Field, model_validator

from deimos.description import Description
from deimos.findings import Finding
from deimos.options import ReadOptions
from deimos.plausibility import offers
from deimos.records import Record
from services.tables.datasets import Dataset
from services.views import Id, Name, Prose, View


class Metadata(Record):
    """What a dataset is, where it comes from, and its licence. The catalogue searches this."""

    description: Prose = ""
    source: Prose = Field("", description="Who made the data, or where it was published")
    licence: Prose = ""
    collected_where: Prose = ""
    collected_from: date | None = None
    collected_to: date | None = None
    tags: list[Name] = Field([], max_length=50)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.collected_from and self.collected_to and self.collected_from > self.collected_to:
            raise ValueError("collected_from lies after collected_to")
        return self


class DatasetForm(Record):
    """The settings of a dataset. A field that is left out stays as it is."""

    name: Name | None = None
    options: ReadOptions | None = None
    shared: bool | None = Field(None, description="Every user may read and use it, and not only the project's members")
    metadata: Metadata | None = None
    move: list[Id] | None = Field(
        None,
        max_length=1000,
        description="The SimConfigs and scenarios that take changed options. Left out: those of the dataset's own "
        "project that have the options which it had so far",
    )


class DatasetView(View):
    """One version of a dataset, with what was found in its file."""

    project_id: str
    series_id: str = Field(description="The same for all versions: the id of the first")
    number: int = Field(description="Of the version, from 1")
    deleted_at: datetime | None = Field(description="Set if it is only kept for what still uses it")
    owner_id: str
    owner_name: str
    name: str
    shared: bool
    metadata: Metadata
    file_name: str
    size_bytes: int
    options: ReadOptions
    content: Description | None = Field(description="Null while the file cannot be read with these options")
    findings: list[Finding] = Field(description="What is wrong or in doubt, and the options that would settle it")
    ready: bool = Field(description="No finding is an error")

    @model_validator(mode="before")
    @classmethod
    def _from_row(cls, row: Any) -> Any:
        if not isinstance(row, Dataset):
            return row
        options = ReadOptions.model_validate(row.options)
        content = Description.model_validate(row.content) if row.content else None
        findings = [*content.findings, *offers(content, options)] if content else [Finding.model_validate(row.failure)]
        derived = {"owner_name": row.owner.name, "metadata": row.about, "options": options, "content": content}
        derived |= {"findings": findings, "ready": all(each.severity != "error" for each in findings)}
        return {name: getattr(row, name) for name in cls.model_fields.keys() - derived.keys()} | derived
