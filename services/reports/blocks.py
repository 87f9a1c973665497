"""The parts of a report as plain data. Every text in them is only text, and each renderer escapes it."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field


class _Part(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class Paragraph(_Part):
    """Prose."""

    kind: Literal["paragraph"] = "paragraph"
    text: str


class ForAuthor(_Part):
    """A place that only the model's author can fill, with the question to answer there."""

    kind: Literal["for_author"] = "for_author"
    text: str


class Listing(_Part):
    """A list of short texts."""

    kind: Literal["listing"] = "listing"
    items: list[str]
    numbered: bool = False


class TextTable(_Part):
    """A table. With no `head`, the first cell of each row is its heading. A cell may have several lines."""

    kind: Literal["table"] = "table"
    head: list[str] = []
    rows: list[list[str]]
    hashes: list[str] = Field([], description="The headings of the columns, or rows, that hold hashes")
    marked: list[int] = Field([], description="The rows that stand out")


class Verbatim(_Part):
    """Commands, or the text of a file."""

    kind: Literal["verbatim"] = "verbatim"
    text: str
    language: Literal["sh", "bibtex", "text"] = "text"


Block = Annotated[Paragraph | ForAuthor | Listing | TextTable | Verbatim, Field(discriminator="kind")]


class Chapter(_Part):
    """A heading, the blocks under it, and then the chapters within it."""

    title: str
    blocks: list[Block] = []
    parts: list[Chapter] = []


class Documentation(_Part):
    """All that a report says besides its charts."""

    runs: Chapter = Field(description="What sets the runs apart. It goes above the charts")
    chapters: list[Chapter]
    odd: Chapter | None = Field(description="The draft ODD description, if there is a model and it may be shown")


def table(head: list[str], rows: list[list[str]], *, hashes: tuple[str, ...] = ()) -> list[Block]:
    """A table of `rows` under `head`, without the columns that are empty, or nothing if there are no rows.

    `hashes` are the headings of the columns that hold hashes.
    """
    kept = [at for at in range(len(head)) if any(row[at] for row in rows)]
    cells = [[row[at] for at in kept] for row in rows]
    return [TextTable(head=[head[at] for at in kept], rows=cells, hashes=list(hashes))] if rows else []


def facts(named: dict[str, str], *, hashes: tuple[str, ...] = ()) -> list[Block]:
    """A table of the texts in `named` that are not empty. `hashes` are the names of those that are hashes."""
    rows = [[name, text] for name, text in named.items() if text]
    return [TextTable(rows=rows, hashes=list(hashes))] if rows else []


def prose(*texts: str) -> list[Block]:
    """A paragraph for each one in `texts`, where an empty line begins a new one."""
    return [Paragraph(text=" ".join(part.split())) for text in texts for part in text.split("\n\n") if part.strip()]
