"""What a visitor gets from a published page. All of it is read from the snapshot, and none from the project."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import shapely
from sqlalchemy import select
from sqlalchemy.orm import Session

from deimos.compiler import stored_compilation
from life_engine.results.link_reader import LinkReader
from life_engine.results.reader import Results
from services.accounts import credentials
from services.downloads.formats import Export, Rows, export
from services.errors import NotFound
from services.exports.service import export_results
from services.files import Files
from services.maps.service import packed_picture
from services.maps.views import Background, PictureQuery
from services.published import availability
from services.published.narrowing import narrowed, without_warnings
from services.published.snapshot import (
    DOWNLOADS,
    FIGURES,
    RESULTS,
    Snapshot,
    StoredRun,
    folder_of,
    read_scenery,
    read_snapshot,
)
from services.results import figures
from services.results.comparison import line_rows
from services.results.drawing import Drawn, ShownRun
from services.results.network_figures import Network, NetworkQuery, network
from services.results.scenery import Scenery, raster_of
from services.results.service import open_results
from services.results.zones import Zones
from services.tables.publications import Publication
from services.zipping import zipped

WITHDRAWN = "This page has been withdrawn."


def online_page(session: Session, key: str) -> Publication:
    """The page with this `key`, read through `session`. Raises NotFound unless it can be visited just now."""
    row = session.scalar(select(Publication).filter_by(key_digest=credentials.digest(key)))
    if row is None:
        raise NotFound("There is no page at this address.")
    if row.withdrawn_at:
        raise NotFound(WITHDRAWN)
    if availability.why_offline(session, row):
        raise NotFound("This page is offline for now.")
    return row


@lru_cache(16)
def _snapshot(folder: Path) -> Snapshot:
    return read_snapshot(folder)


@lru_cache(8)
def _zones(folder: Path, name: str) -> Zones:
    run = _snapshot(folder).run
    assert run is not None
    stored = run.zones[name]
    return Zones(stored.names, np.asarray(shapely.from_wkb(stored.shapes)), stored.bounds)


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            yield block


class Visit:
    """One request to a published page. Each method raises NotFound for a part that the page does not have.

    Attributes:
        page: The page as visitors get it.
    """

    def __init__(self, files: Files, row: Publication) -> None:
        """Open the snapshot of `row`, which must be online, in the data folder `files`."""
        assert row.folder is not None
        self._files, self._folder = files, folder_of(files, row.folder)
        self._snapshot = _snapshot(self._folder)
        self.page = self._snapshot.page.model_copy(update={"can_be_played": row.play is not None})

    @property
    def is_withdrawn(self) -> bool:
        """Whether the page was withdrawn since this request began."""
        return not self._folder.is_dir()

    @property
    def _run(self) -> StoredRun:
        if self._snapshot.run is None:
            raise NotFound("This page does not show a run.")
        return self._snapshot.run

    def _whole(self, place: int = 0) -> Results:
        return without_warnings(open_results(self._folder / RESULTS / str(place)))

    def _shown(self) -> ShownRun:
        band = [self._whole(place) for place in self._run.band]
        return ShownRun(
            self._run.label, self._whole(), lambda name: _zones(self._folder, name), band, self._run.band_label
        )

    @cached_property
    def _listed(self) -> Results:
        contents = self.page.contents
        assert contents is not None
        fields = {each.name: [field.name for field in each.fields] for each in contents.layers}
        fields |= {each.name: [field.name for field in each.fields] for each in contents.links}
        return narrowed(self._whole(), fields, [each.name for each in contents.indicators])

    def _require_replay(self) -> None:
        if not self.page.replay:
            raise NotFound("This page has no replay.")

    def replay(self) -> Results:
        """The run's results, with only the layers, fields and indicators that were listed."""
        self._require_replay()
        return self._listed

    def scenery(self) -> Scenery:
        """What lies under the map."""
        self._require_replay()
        return read_scenery(self._folder)

    def raster(self, name: str, side: int) -> bytes:
        """The cells of the raster `name` under the map, with at most `side` cells a side."""
        if name not in [each.name for each in self.scenery().rasters]:
            raise NotFound("This page has no such raster.")
        return raster_of(stored_compilation(self._run.compilation, self._files.compilations), name, side)

    def backgrounds(self) -> list[Background]:
        """The datasets that can lie under the map."""
        self._require_replay()
        return [each.shown for each in self._run.backgrounds.values()]

    def background(self, alias: str, query: PictureQuery) -> bytes:
        """The picture that `query` asks for, of the dataset that `backgrounds` lists with the id `alias`."""
        if alias not in self._run.backgrounds:
            raise NotFound("This page has no such background.")
        return packed_picture(self._files, self._run.backgrounds[alias].drawing, query)

    def network(self, links: str, query: NetworkQuery) -> Network:
        """The network of the layer `links` for `query`, if a panel shows it in those colours."""
        if not any(
            (each.kind, each.layer, each.colour or None) == ("network", links, query.colour or None)
            for each in self.page.panels
        ):
            raise NotFound("This page has no such network.")
        return network(LinkReader(self._whole(), links), query)

    def figures(self, number: int, tick: int | None, log: bool | None) -> Drawn:
        """The figures of the panel at the place `number`: as they were published, or drawn for an earlier `tick`.

        `log` sets the axes of a network's degree distribution, and None leaves them.
        """
        if number >= len(self.page.panels):
            raise NotFound("This page has no such panel.")
        shown = self.page.panels[number]
        other_axes = shown.kind == "network" and log not in (None, shown.log)
        if shown.kind in (None, "map") or (tick is None and not other_axes):
            return Drawn.model_validate_json((self._folder / FIGURES / f"{number}.json").read_bytes())
        panel = self._run.panels[number]
        return figures.draw(panel.model_copy(update={"log": log}) if other_axes else panel, [self._shown()], tick)

    def download(self, name: str) -> Export:
        """The file `name` among the page's downloads."""
        if name not in [each.name for each in self.page.downloads]:
            raise NotFound("This page has no such download.")
        stem, _, suffix = name.rpartition(".")
        if bundle := self._snapshot.bundles.get(name):
            folders = {inner: self._files.root / path for inner, path in bundle.folders.items()}
            return Export(stem, suffix, zipped(bundle.texts, folders))
        if (ready := self._folder / DOWNLOADS / name).is_file():
            return Export(stem, suffix, _blocks(ready), ready.stat().st_size)
        if (made := self._run.exports[name]) == "replicates":
            return export(self._files, Rows(stem, line_rows([self._shown()], [], each=True)), "csv")
        return replace(export_results(self._files, self._listed, self._run.scenario, made), name=stem)
