"""What is stored of a published page. Its folder holds `snapshot.json`, ready downloads, and results.

Only `PublishedPage` is ever sent as it is. The rest says how to draw and to export what that page offers.
"""

from __future__ import annotations

import os
import shutil
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from deimos.scenario import Bounds, Scenario
from exploration.experiments.table import ExperimentTable
from life_engine.base.errors import UserError
from life_engine.results.manifest import CHECKPOINTS
from life_engine.results.records import is_own_file
from services.exports.service import Selection
from services.files import Files
from services.maps.views import Background, Drawable
from services.published.views import SubjectKind
from services.reports.blocks import Chapter
from services.results.panels import Kind, Panel
from services.results.scenery import Scenery
from services.results.service import Contents

FORMAT = 1
SNAPSHOT = "snapshot.json"
SCENERY = "scenery.json"
FIGURES = "figures"
DOWNLOADS = "downloads"
RESULTS = "results"


class _Shown(BaseModel):
    model_config = ConfigDict(json_schema_serialization_defaults_required=True)


class PublishedPanel(_Shown):
    """A panel of a published page. Its figures are asked for by its place in the list."""

    title: str
    kind: Kind | None = Field(None, description="Null for figures that do not change with the tick")
    layer: str | None = None
    colour: str | None = None
    log: bool = False
    backgrounds: list[str] = Field([], description="Of a map, as `/backgrounds` names them")
    tiles: bool = True
    tall: bool = False
    wide: bool = False


class PublishedDownload(_Shown):
    """A file that a published page offers."""

    name: str
    description: str


class PublishedPage(_Shown):
    """A published page, as visitors get it."""

    kind: SubjectKind
    title: str = ""
    authors: list[str] = []
    text: str = ""
    published_at: datetime | None = None
    facts: dict[str, str] = Field({}, description="A few figures, by their names")
    warnings: list[str] = Field([], description="What may mislead in the results")
    panels: list[PublishedPanel] = []
    contents: Contents | None = Field(None, description="Of a run: what its figures and its replay can show")
    replay: bool = False
    table: ExperimentTable | None = Field(None, description="Of an experiment, without the messages of failures")
    can_be_played: bool = False
    conclusion: dict[str, JsonValue] | None = Field(None, description="Of a study: its algorithm's last report")
    report: list[Chapter] = Field([], description="How the results were made, and how to cite them")
    downloads: list[PublishedDownload] = []


class StoredZones(BaseModel):
    """The polygons of a choropleth. Each shape is WKB in hexadecimal."""

    names: list[str]
    shapes: list[str]
    bounds: Bounds


class StoredBackground(BaseModel):
    """A dataset under a map: how visitors know it, and how to draw it."""

    shown: Background
    drawing: Drawable


class StoredRun(BaseModel):
    """How to draw and export a published run, whose results lie in `results/0`, and its replicates' beside them."""

    label: str
    band_label: str
    band: list[int]  # the folders of the replicates that lines show, its own included
    scenario: Scenario
    panels: list[Panel]
    zones: dict[str, StoredZones]
    backgrounds: dict[str, StoredBackground] = {}
    compilation: str | None  # from which the rasters under the map are read
    exports: dict[str, Selection | Literal["replicates"]]  # by the name of the download


class StoredBundle(BaseModel):
    """A bundle's texts and folders, by their paths in the zip. The folders are given from the data folder."""

    texts: dict[str, str]
    folders: dict[str, str]


class Snapshot(BaseModel):
    """The `snapshot.json` of a published page."""

    format: int = FORMAT
    page: PublishedPage
    run: StoredRun | None = None
    bundles: dict[str, StoredBundle] = {}  # by the name of the download


def folder_of(files: Files, name: str) -> Path:
    """The folder called `name` of a published page, in the data folder `files`."""
    return files.root / "published" / name


def read_snapshot(folder: Path) -> Snapshot:
    """The snapshot in `folder`. Raises UserError if it is of a newer format."""
    snapshot = Snapshot.model_validate_json((folder / SNAPSHOT).read_bytes())
    if snapshot.format > FORMAT:
        raise UserError(f"This page has format {snapshot.format}, and this MARS reads up to {FORMAT}. Upgrade it.")
    return snapshot


def read_scenery(folder: Path) -> Scenery:
    """What lies under the map of the run that is published in `folder`."""
    return Scenery.model_validate_json((folder / SCENERY).read_bytes())


def keep_files(source: Path, target: Path, *, checkpoints: bool = False) -> None:
    """Copy the regular files in the folder `source` to `target`, but for its `checkpoints` unless those are wanted.

    The files of a finished run never change, so hard links serve as copies where the disk has them.
    """
    target.mkdir(parents=True)
    for path in source.rglob("*"):
        inner = path.relative_to(source)
        if path.is_symlink() or (inner.parts[0] == CHECKPOINTS and not checkpoints):
            continue
        if path.is_dir():  # readers list a folder even if it is empty
            (target / inner).mkdir(parents=True, exist_ok=True)
        elif is_own_file(path, source):
            (target / inner).parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(path, target / inner, follow_symlinks=False)
            except OSError:
                shutil.copyfile(path, target / inner, follow_symlinks=False)
