"""The datasets that lie under a published dashboard's maps. Visitors know each by a number, and not by its id."""

from __future__ import annotations

from life_engine.base.errors import UserError
from services.maps.service import credit_of, drawable
from services.maps.views import Background
from services.platform import Caller
from services.published.draft import Draft
from services.published.snapshot import StoredBackground, StoredRun
from services.tables.datasets import Dataset


def add_backgrounds(caller: Caller, draft: Draft, stored: StoredRun, run_id: str) -> None:
    """Give the maps of `draft` the backgrounds that the panels in `stored` name, as `caller` sees them in `run_id`."""
    aliases: dict[str, str] = {}
    for dataset_id in dict.fromkeys(each for panel in stored.panels for each in panel.backgrounds):
        try:
            drawing = drawable(caller, run_id, dataset_id)
        except UserError as error:
            draft.left_out.append(f"A background of the map. {error.message}")
            continue
        dataset = caller.session.get_one(Dataset, dataset_id)
        aliases[dataset_id] = alias = f"{len(aliases):016x}"
        shown = Background(
            id=alias,
            name=dataset.name,
            number=dataset.number,
            is_raster=dataset.kind == "raster",
            credit=credit_of(dataset),
            lacks_crs=False,  # these two only help with choosing, which the owner has done
            overlaps=True,
        )
        stored.backgrounds[alias] = StoredBackground(shown=shown, drawing=drawing)
        draft.datasets.add(dataset.id)
        draft.kept.add(dataset.digest)
    for panel, outline in zip(stored.panels, draft.snapshot.page.panels, strict=True):
        outline.backgrounds = [aliases[each] for each in panel.backgrounds if each in aliases]
    draft.show(
        "Pictures of these datasets, at any zoom and also outside the area, with their sources and licences",
        (each.shown.name for each in stored.backgrounds.values()),
    )
