"""A further layer of a dataset's file as a dataset of its own, with no second upload."""

from __future__ import annotations

import itertools

from pydantic import Field

from deimos.options import ReadOptions
from deimos.records import Record
from life_engine.base.errors import UserError
from services.datasets import service as datasets
from services.datasets.views import DatasetForm, DatasetView
from services.errors import Conflict, NotFound
from services.etags import lock_edits
from services.platform import Caller
from services.projects import access
from services.tables.datasets import Dataset
from services.tables.projects import Right
from services.views import Name


class LayerForm(Record):
    """Which further layer of a file to use."""

    layer: Name = Field(description="The layer, sheet or variable")
    name: Name | None = Field(None, description="Of the new dataset. Left out: the first one's, with the layer")


def create(caller: Caller, dataset_id: str, form: LayerForm) -> DatasetView:
    """Add the layer in `form`, of the file of the dataset `dataset_id`, to that dataset's project, and commit.

    The `caller` needs the right to edit that project, so nobody keeps a file that was only shared with them. The new
    dataset is private. It takes the metadata but no options, as those were chosen for another layer.
    Raises `UserError` if the file lacks the layer, and `Conflict` if it has only one, or if the project has this one.
    """
    first = access.one(caller, Dataset, dataset_id, Right.EDIT)
    if not first.options.get("layer") and not first.content.get("layers"):
        raise Conflict(f'"{first.name}" is not read as one of several layers, so it has no other.')
    caller.session.commit()  # no transaction stays open while a large file is read
    dataset = datasets.copy_of(caller, first.project_id, first, ReadOptions(layer=form.layer))
    findings = [dataset.failure] if dataset.failure else dataset.content.get("findings", [])
    if unknown := next((each for each in findings if (each["code"], each["severity"]) == ("layer", "error")), None):
        raise UserError(unknown["message"])
    lock_edits(caller)
    if first.deleted_at:
        raise NotFound("This dataset has just been deleted.")
    present = caller.session.scalars(access.all_of(caller, Dataset, first.project_id)).all()
    for each in present:
        if each.digest == first.digest and each.options.get("layer", "").casefold() == form.layer.casefold():
            raise Conflict(f'The project has this layer already, as "{each.name}".')
    dataset.name = form.name or _unused_name(first, form.layer, {each.name for each in present})
    return datasets.add(caller, dataset, DatasetForm(), "dataset.add_layer")


def _unused_name(first: Dataset, layer: str, taken: set[str]) -> str:
    stem = first.name.removesuffix(f" ({first.options.get('layer')})")
    name = f"{stem[:120]} ({layer[:60]})"
    numbered = (f"{name} {number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)
