"""Finds the polygons that a choropleth names, among a recipe's datasets or a project's."""

from __future__ import annotations

import re

from services.datasets.sharing import source_of, usable_dataset
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.results.zones import Zones, read_zones


def zones_of(caller: Caller, project_id: str, recipe: Recipe, name: str) -> Zones:
    """The polygons of the dataset that has this `name` in `recipe`, or else this id.

    The project `project_id` must be allowed to use it. The rights of `caller` on that project are not checked.
    """
    sources = recipe.sources(files := caller.platform.files)
    if name not in sources and re.fullmatch("[0-9a-f]{16}", name):
        sources[name] = source_of(caller, usable_dataset(caller, name, project_id))
    return read_zones(recipe.scenario, sources, name, files.compilations)
