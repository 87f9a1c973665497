"""Checks every dataset against a scenario while writing it to a compilation, and gathers all findings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

import numpy as np
import pyproj

from deimos.boundary import Area
from deimos.clipping.job import Clipping
from deimos.clipping.rasters import clip_raster
from deimos.clipping.tables import clip_table
from deimos.compilation import MANIFEST, MASK, CompiledDataset, Footprint, Invalid, Manifest
from deimos.content import Raster
from deimos.findings import Finding, Remedy, finding_of, warning
from deimos.importing import imported
from deimos.options import ReadOptions
from deimos.outline import scenario_warnings
from deimos.scenario import Scenario
from deimos.sources import Source, source_hash
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.units import ambiguity, is_known, meanings


def _area(scenario: Scenario, sources: Mapping[str, Source], store: Path) -> Area:
    name = scenario.boundary
    try:
        if name is not None and name not in sources:
            raise UserError(f'The boundary "{name}" is not a dataset.{did_you_mean(name, sources)}')
        area = Area(scenario, None if name is None else sources[name], store)
        _ = area.mask
    except UserError as error:
        raise Invalid([finding_of(error).model_copy(update={"dataset": name if name in sources else ""})], {}) from None
    return area


def _unit_warnings(given: ReadOptions, dataset: CompiledDataset) -> Iterator[Finding]:
    for column, unit in [(None, dataset.unit), *((each.name, each.unit) for each in dataset.columns)]:
        if unit and (question := ambiguity(unit)):
            options = [
                {"unit": each} if column is None else {"units": {**given.units, column: each}}
                for each in meanings(unit)
            ]
            remedies = (
                Remedy(label=each, options=option) for each, option in zip(meanings(unit), options, strict=True)
            )
            yield warning("unit", f"The unit {question}", *remedies)
    for unit in sorted({given.unit, *given.units.values()} - {None, ""}, key=str):
        if unit and not is_known(unit) and not ambiguity(unit):
            yield warning(
                "unit", f'The unit "{unit}" is not known, so it cannot be converted. Write it as in "mm/day".'
            )


def write_compilation(folder: Path, scenario: Scenario, sources: Mapping[str, Source], store: Path) -> None:
    """Compile every dataset and write the manifest. Raises Invalid, with all findings, if any of them is an error.

    Args:
        folder: An empty folder to fill. Its name is the compilation's hash.
        scenario: What the datasets are checked against and clipped to.
        sources: The datasets, by name.
        store: The folder of imported tables.
    """
    area = _area(scenario, sources, store)
    if area.mask is not None:
        np.save(folder / MASK, area.mask)
    datasets: dict[str, CompiledDataset] = {}
    footprints: dict[str, Footprint] = {}
    findings = [warning("scenario", message) for message in scenario_warnings(scenario, area)]
    for number, (name, source) in enumerate(sorted(sources.items())):
        job = Clipping(folder / str(number), scenario, area, source.options, is_boundary=name == scenario.boundary)
        job.findings += area.findings if job.is_boundary else []
        try:
            with imported(source, store) as content:
                facts = clip_raster(content, job) if isinstance(content, Raster) else clip_table(content, job)
            origin = {"stem": str(number), "source": source.path.name, "source_hash": source_hash(source.path)}
            datasets[name] = CompiledDataset.model_validate(origin | facts | {"options": job.options})
            job.findings += _unit_warnings(source.options, datasets[name])
        except UserError as error:
            job.findings.append(finding_of(error))
        findings += [finding.model_copy(update={"dataset": name}) for finding in job.findings]
        footprints[name] = job.footprint
    systems = sorted({each.source_crs[:40] for each in datasets.values() if each.source_crs})
    if area.crs is None and len(systems) > 1:
        message = (
            f"The datasets are in {' and '.join(systems)}, but the scenario has no CRS to bring them to. Give it one."
        )
        findings.append(warning("crs", message))
    if any(finding.severity == "error" for finding in findings):
        raise Invalid(findings, footprints)
    libraries = {
        name: metadata.version(name)
        for name in ("mars-simulation", "cftime", "netcdf4", "pyogrio", "rasterio", "shapely")
    }
    manifest = Manifest(
        hash=folder.name,
        libraries=libraries | {"proj": pyproj.proj_version_str},
        scenario=scenario,
        grid=area.grid,
        datasets=datasets,
        findings=findings,
        footprints=footprints,
    )
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1), encoding="utf-8")
