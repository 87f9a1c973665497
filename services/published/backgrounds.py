"""The datasets that lie under a published dashboard's maps. Visitors know each by a number, and not by its id."""

from __future__ import annotations

import numpy as np

from deimos.description import Description
from deimos.options import ReadOptions
from deimos.sources import Source
from life_engine.base.errors import UserError
from services.datasets.sharing import usable_dataset
from services.files import Files
from services.maps.pictures import picture_of
from services.maps.service import credit_of
from services.maps.shapes import Pen
from services.maps.views import Background, PictureQuery
from services.platform import Caller
from services.published.draft import Draft
from services.published.snapshot import StoredBackground, StoredRun
from services.results.frames import pack


def add_backgrounds(caller: Caller, draft: Draft, stored: StoredRun) -> None:
    """Give the maps of `draft` the backgrounds that the panels in `stored` name, if `caller` may use them."""
    aliases: dict[str, str] = {}
    for dataset_id in dict.fromkeys(each for panel in stored.panels for each in panel.backgrounds):
        try:
            dataset = usable_dataset(caller, dataset_id, draft.project_id)
        except UserError as error:
            draft.left_out.append(f"A background of the map cannot be used. {error.message}")
            continue
        described = Description.model_validate(dataset.content) if dataset.content else None
        if described is None or not described.bounds:
            draft.left_out.append(f'The background "{dataset.name}" has no positions.')
            continue
        alias, is_raster = aliases.setdefault(dataset_id, f"{len(aliases):016x}"), described.kind == "raster"
        stored.backgrounds[alias] = StoredBackground(
            shown=Background(
                id=alias,
                name=dataset.name,
                number=dataset.number,
                is_raster=is_raster,
                credit=credit_of(dataset),
                overlaps=True,
                lacks_crs=False,
            ),
            digest=dataset.digest,
            file_name=dataset.file_name,
            options=ReadOptions.model_validate(dataset.options),
            value_range=None if described.min is None or described.max is None else (described.min, described.max),
            unit=described.unit or "",
            time=described.period[0].isoformat() if is_raster and described.period else None,
        )
        draft.datasets.add(dataset.id)
        draft.kept.add(dataset.digest)
    for panel, outline in zip(stored.panels, draft.snapshot.page.panels, strict=True):
        outline.backgrounds = [aliases[each] for each in panel.backgrounds if each in aliases]
    draft.show(
        "Pictures of these datasets, at any zoom and also outside the area, with their sources and licences",
        (each.shown.name for each in stored.backgrounds.values()),
    )


def picture(files: Files, background: StoredBackground, crs: str | None, query: PictureQuery) -> bytes:
    """The `background` from the data folder `files`, in this `crs`, as a run's route answers `query`."""
    source = Source(files.upload(background.digest) / background.file_name, background.options)
    pen = Pen(query.colour, query.line_width)
    drawn = picture_of(source, files.compilations, query.grid(), crs, pen=pen, value_range=background.value_range)
    header = {
        **background.shown.model_dump(include={"name", "credit"}),
        "bounds": drawn.bounds,
        "is_raster": background.shown.is_raster,
        "ramp": drawn.ramp and drawn.ramp.model_dump(),
        **background.model_dump(include={"unit", "time"}),
    }
    return pack(header, np.frombuffer(drawn.png(), np.uint8))
