"""Says on a page how its results were made: the text of a report, without users, ids or a draft for the author."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from services.database import now
from services.reports.blocks import Chapter, Grid
from services.reports.documentation import document
from services.reports.records import Instruction, Origin, Showing, Variant

_LISTED_IN_FULL = ("Model", "Parameters", "Scenario", "Datasets")


@dataclass(frozen=True)
class PageReport:
    """What the report on a page is made from.

    Attributes:
        variants: Each setup with its runs.
        origin: As a member's report has it. Only the software and the machine are taken from it.
        repeat: How a visitor repeats the runs from the page's bundles. It is empty if it has none.
    """

    variants: Sequence[Variant]
    origin: Origin
    repeat: Sequence[Instruction] = ()

    def chapters(self, title: str = "", authors: Sequence[str] = (), url: str = "") -> list[Chapter]:
        """The report. Its citation names the page's `title`, its `authors` and its `url`.

        File names, columns and the model's own text are in it only if a bundle shows them anyway.
        """
        origin = Origin(
            authors=list(authors),
            day=now().date(),
            url=url,
            mars_version=self.origin.mars_version,
            machine={name: fact for name, fact in self.origin.machine.items() if name != "Image"},  # names a host
            repeat=list(self.repeat)
            or [Instruction(text="The model and the data are not published. Ask the authors.")],
        )
        showing = Showing(dataset_details=bool(self.repeat), model_text=bool(self.repeat))
        made = document(title or "Results", self.variants, origin, showing)
        return [*[made.runs] * (len(self.variants) > 1), *made.chapters]

    def listed(self) -> Iterator[str]:
        """What the report says, for the owner's list."""
        for chapter in self.chapters():
            if chapter.title in _LISTED_IN_FULL:
                rows = (row for block in chapter.blocks if isinstance(block, Grid) for row in block.rows)
                if said := "; ".join(" ".join(" ".join(row).split()) for row in rows):
                    yield f"{chapter.title}: {said}"
        yield "Each run's seed and hash, the versions of the software and the processor, and how to cite the page"
