"""Previews of datasets. Each is drawn once, and kept beside the dataset's parsed rows."""

from __future__ import annotations

from deimos.importing import READERS_VERSION, imports_of
from deimos.preview import Preview, preview_of
from deimos.sources import key_of
from services.datasets.sharing import readable_dataset, source_of
from services.platform import Caller

_FORMAT = 2  # raised when previews show more, so that those that are kept are drawn again


def preview(caller: Caller, dataset_id: str, crs: str | None) -> Preview:
    """A preview of the dataset `dataset_id`, if `caller` may read it.

    It is drawn in `crs`. If that is None, or the dataset has no CRS, it is drawn in the dataset's own coordinates.
    It commits first, so that no transaction stays open while the file is read.
    """
    dataset, store = readable_dataset(caller, dataset_id), caller.platform.files.compilations
    caller.session.commit()
    source = source_of(caller, dataset)
    kept = (
        imports_of(source.path, store)
        / f"{key_of(READERS_VERSION, _FORMAT, dataset.file_name, dataset.options, crs)}.preview.json"
    )
    if kept.is_file():
        return Preview.model_validate_json(kept.read_bytes())
    drawn = preview_of(source, store, crs)
    kept.parent.mkdir(parents=True, exist_ok=True)
    with caller.platform.files.scratch() as scratch:
        (scratch / kept.name).write_text(drawn.model_dump_json(), encoding="utf-8")
        (scratch / kept.name).replace(kept)
    return drawn
