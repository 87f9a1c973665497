"""Which datasets may lie under a run's map, and their pictures. `caller` must be allowed to see the run `run_id`."""

from __future__ import annotations

import re
import textwrap

import numpy as np
from sqlalchemy import select

from deimos.description import Description
from deimos.options import ReadOptions
from deimos.projection import parse_crs, project_bounds
from deimos.scenario import Bounds
from deimos.sources import Source
from life_engine.base.errors import UserError
from services.datasets.sharing import usable_dataset
from services.datasets.views import Metadata
from services.files import Files
from services.maps.pictures import picture_of
from services.maps.shapes import Pen
from services.maps.views import Background, Drawable, PictureQuery
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.projects import access
from services.results.frames import pack
from services.results.scenery import credit_of_format
from services.results.service import recipe_of_run, results_of
from services.tables.datasets import Dataset
from services.tables.runs import SimulationRun
from services.views import Page, Paging, page_of

_MOST_CREDIT = 200  # characters of the source, and of the licence


def credit_of(dataset: Dataset) -> str:
    """What a map says while it shows `dataset`: its source and its licence. It is empty if neither is known."""
    about = Metadata.model_validate(dataset.about)
    parts = [textwrap.shorten(each, _MOST_CREDIT, placeholder="…") for each in (about.source, about.licence)]
    if not re.search("openstreetmap", parts[0], re.IGNORECASE):
        parts.insert(0, credit_of_format(dataset.file_name))
    return ", ".join(filter(None, parts))


def _description(dataset: Dataset, recipe: Recipe) -> Description | None:
    """None if the dataset cannot be read, has no positions, or has layers of which none is chosen.

    If the run was told the dataset's CRS, that is used, so that it lies where the model saw it.
    """
    described = Description.model_validate(dataset.content) if dataset.content else None
    if described is None or described.bounds is None:
        return None
    given = (each.options.crs for each in recipe.datasets.values() if each.id == dataset.id)
    return described.model_copy(update={"crs": next(filter(None, given), described.crs)})


def _overlaps(described: Description, crs: str | None, scenario: Bounds) -> bool:
    """They are compared in the dataset's CRS, since a map of the whole Earth has no place in a UTM zone."""
    assert described.bounds
    own, other = (parse_crs(each) if each else None for each in (described.crs, crs))
    try:
        around = project_bounds(scenario, other, own)
    except UserError:
        return False
    west, south, east, north = described.bounds
    turns = (0, 360, -360) if own and own.is_geographic else (0,)
    return around is not None and any(
        around[0] + turn <= east and around[2] + turn >= west and around[1] <= north and around[3] >= south
        for turn in turns
    )


def listing(caller: Caller, run_id: str, paging: Paging) -> Page[Background]:
    """The datasets with positions that the run's project has, or that the run borrowed, as far as `paging` asks.

    Raises Conflict if the run has no results.
    """
    run, manifest = access.one(caller, SimulationRun, run_id), results_of(caller, run_id).manifest
    recipe = recipe_of_run(caller, run_id)
    used = [each.id for each in recipe.datasets.values()]
    is_offered = (Dataset.project_id == run.project_id) | (Dataset.id.in_(used) & Dataset.shared)
    rows = select(Dataset).where(is_offered, Dataset.deleted_at.is_(None)).order_by(Dataset.name, Dataset.number.desc())
    found = [
        Background(
            id=each.id,
            name=each.name,
            number=each.number,
            is_raster=described.kind == "raster",
            credit=credit_of(each),
            lacks_crs=bool(manifest.crs and not described.crs),
            overlaps=_overlaps(described, manifest.crs, manifest.bounds),
        )
        for each in caller.session.scalars(rows)
        if (described := _description(each, recipe))
    ]
    return page_of(found, paging)


def drawable(caller: Caller, run_id: str, dataset_id: str) -> Drawable:
    """All that is needed to draw the dataset `dataset_id` in the CRS of the run.

    Raises UserError if the run's project may not use the dataset, or it has no positions.
    """
    run, recipe = access.one(caller, SimulationRun, run_id), recipe_of_run(caller, run_id)
    dataset = usable_dataset(caller, dataset_id, run.project_id)
    if (described := _description(dataset, recipe)) is None:
        raise UserError(f'"{dataset.name}" has no positions, so it cannot be a background. See its page for why.')
    options = ReadOptions.model_validate(dataset.options)
    if described.crs != dataset.content.get("crs"):
        options = options.model_copy(update={"crs": described.crs})
    return Drawable(
        digest=dataset.digest,
        file_name=dataset.file_name,
        options=options,
        crs=recipe.scenario.crs,
        value_range=None if described.min is None or described.max is None else (described.min, described.max),
        legend={
            "name": dataset.name,
            "credit": credit_of(dataset),
            "is_raster": described.kind == "raster",
            "has_only_points": all(kind.endswith("Point") for kind, n in (described.geometry_types or {}).items() if n),
            "unit": described.unit or "",
            "time": described.period[0].isoformat() if described.kind == "raster" and described.period else None,
        },
    )


def packed_picture(files: Files, dataset: Drawable, query: PictureQuery) -> bytes:
    """`dataset` from the data folder `files`, drawn as `query` says, and packed with what a legend needs."""
    drawn = picture_of(
        Source(files.upload(dataset.digest) / dataset.file_name, dataset.options),
        files.compilations,
        query.grid(),
        dataset.crs,
        pen=Pen(query.colour, query.line_width),
        value_range=dataset.value_range,
    )
    header = dataset.legend | {"bounds": drawn.bounds, "ramp": drawn.ramp and drawn.ramp.model_dump()}
    return pack(header, np.frombuffer(drawn.png(), np.uint8))


def picture(caller: Caller, run_id: str, dataset_id: str, query: PictureQuery) -> bytes:
    """The `packed_picture` of the dataset `dataset_id` for `query`. Raises as `drawable` does.

    It commits first, so that no transaction stays open while the file is read.
    """
    dataset = drawable(caller, run_id, dataset_id)
    caller.session.commit()
    return packed_picture(caller.platform.files, dataset, query)
