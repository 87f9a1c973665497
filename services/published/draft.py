"""A page before it is published: what it will show, and the list that tells its owner so."""

from __future__ import annotations

import hashlib
import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from services.files import Files
from services.published.play_offers import Playable
from services.published.reporting import PageReport
from services.published.snapshot import (
    DOWNLOADS,
    FIGURES,
    SNAPSHOT,
    PublishedDownload,
    PublishedPanel,
    Snapshot,
    folder_of,
)
from services.published.views import PagePreview, VisiblePart
from services.results.drawing import Drawn

Writer = Callable[[Path], object]  # makes a file or a folder at the path that it is given


@dataclass
class Draft:
    """A page that is being put together. Nothing is written until `store` is called, so a preview is one too.

    Attributes:
        project_id: The project of what it shows.
        snapshot: What will be stored.
        datasets: The ids of the datasets that it is made from.
        choices: The parts of the form that apply to it.
        fields: By layer, the fields that its owner can choose from.
        visible: What visitors will see.
        left_out: What they will not see although its owner may expect it, and why.
        report: What its report is made from, if it has one.
        playable: What visitors could play, if anything.
        kept: The names of the uploads and compilations that it needs.
        writers: What to put into its folder, by path.
        folder: The name of that folder.
    """

    project_id: str
    snapshot: Snapshot
    datasets: set[str] = field(default_factory=set)
    choices: list[str] = field(default_factory=list)
    fields: dict[str, list[str]] = field(default_factory=dict)
    visible: list[VisiblePart] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    report: PageReport | None = None
    playable: Playable | None = None
    kept: set[str] = field(default_factory=set)
    writers: dict[str, Writer] = field(default_factory=dict)
    folder: str = field(default_factory=lambda: secrets.token_hex(8))

    def show(self, what: str, items: Iterable[str]) -> None:
        """Tell the owner that visitors will see `items`, under the heading `what`. With no items, it says nothing."""
        if listed := list(items):
            self.visible.append(VisiblePart(what=what, items=listed))

    def add_panel(self, panel: PublishedPanel, drawn: Drawn) -> None:
        """Add `panel`, with the figures in `drawn`."""
        panels, text = self.snapshot.page.panels, drawn.model_dump_json(include=set(Drawn.model_fields))
        self.writers[f"{FIGURES}/{len(panels)}.json"] = lambda path: path.write_text(text, "utf-8")
        panels.append(panel)

    def offer(self, name: str, description: str, blocks: Callable[[], Iterable[bytes]] | None = None) -> None:
        """Offer the file `name`, with its `description`. `blocks` gives its bytes, unless it is made on request."""
        self.snapshot.page.downloads.append(PublishedDownload(name=name, description=description))
        if blocks is None:
            return

        def write(path: Path) -> None:
            with path.open("wb") as file:
                file.writelines(blocks())

        self.writers[f"{DOWNLOADS}/{name}"] = write

    def preview(self) -> PagePreview:
        """What the page would show."""
        listed = "\n".join(each.model_dump_json() for each in self.visible)
        return PagePreview(
            title=self.snapshot.page.title,
            visible=self.visible,
            left_out=self.left_out,
            choices=self.choices + ["play"] * bool(self.playable),
            fields=self.fields,
            parameters=self.playable.parameters if self.playable else [],
            digest=hashlib.sha256(listed.encode()).hexdigest(),
        )

    def store(self, files: Files) -> None:
        """Write the page's folder into the data folder `files`. It appears only once it is whole."""
        with files.scratch() as scratch:
            (made := scratch / "page").mkdir()
            for name, write in self.writers.items():
                (made / name).parent.mkdir(exist_ok=True)
                write(made / name)
            (made / SNAPSHOT).write_text(self.snapshot.model_dump_json(), "utf-8")
            (target := folder_of(files, self.folder)).parent.mkdir(exist_ok=True)
            made.rename(target)
