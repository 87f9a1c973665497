"""Says on a page how its results were made: the text of a report, without users, ids or a draft for the author."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from services.database import now
from services.reports.blocks import Chapter, Documentation, TextTable
from services.reports.records import Instruction, Origin, Showing

_ONLY_NAMED = ("Seeds and hashes", "How to repeat it", "How to cite it")  # in the owner's list
_NO_BUNDLE = Instruction(text="The model and the data are not published with this page. Ask its authors for them.")


def _tables(chapter: Chapter) -> Iterator[TextTable]:
    return (block for block in chapter.blocks if isinstance(block, TextTable))


def _line(table: TextTable, row: list[str]) -> str:
    headings = table.head or [""] * len(row)
    cells = (f"{heading.lower()} {cell}" for heading, cell in zip(headings[1:], row[1:], strict=True) if cell)
    return " ".join(f"{row[0]}: {' · '.join(cells)}".split())


@dataclass(frozen=True)
class PageReport:
    """What the report on a page is made from.

    Attributes:
        document: Makes a report from a title, its origin, and what it may show.
        origin: As a member's report has it. Only the software and the machine are taken from it.
        repeat: How a visitor repeats the runs from the page's bundles. It is empty if the page has none.
    """

    document: Callable[[str, Origin, Showing], Documentation]
    origin: Origin
    repeat: Sequence[Instruction] = ()

    def chapters(self, title: str, authors: Sequence[str] = (), url: str = "") -> list[Chapter]:
        """The report. Its citation names the page's `title`, its `authors` and its `url`.

        File names, columns and the model's own text are in it only if a bundle shows them anyway. A failure is
        counted, but its message is left out, since that can quote the model's code.
        """
        origin = Origin(
            authors=list(authors),
            day=now().date(),
            url=url,
            mars_version=self.origin.mars_version,
            machine={name: fact for name, fact in self.origin.machine.items() if name != "Image"},  # names a host
            repeat=list(self.repeat) or [_NO_BUNDLE],
        )
        made = self.document(title, origin, Showing(dataset_details=bool(self.repeat), model_text=bool(self.repeat)))
        has_several = any(len(table.rows) > 1 for table in _tables(made.runs))
        chapters = [*[made.runs] * has_several, *made.chapters]
        for table in (table for chapter in chapters for table in _tables(chapter)):
            table.rows = [["Failed" if cell.startswith("Failed: ") else cell for cell in row] for row in table.rows]
        return chapters

    def listed(self) -> Iterator[tuple[str, list[str]]]:
        """What the report says, under headings, for the owner's list."""
        for chapter in self.chapters("Results"):
            if chapter.title not in _ONLY_NAMED:
                yield chapter.title, [_line(table, row) for table in _tables(chapter) for row in table.rows]
        yield "How it was made", ["Each run's seed and hash", "The versions of the software, and the kind of processor"]
