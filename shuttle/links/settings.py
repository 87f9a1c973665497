"""Which settings a layer of links takes, and the checks of them that need no data."""

from __future__ import annotations

from collections.abc import Iterable

from deimos.names import match_name
from shuttle.interface import PublishedLayer
from shuttle.problems import Problems
from shuttle.simconfig import LayerMapping

TABLE_SETTINGS = {"from", "where", "tail", "head", "drop_unknown"}
GENERATOR_SETTINGS = {"generator", "mean_degree", "neighbours", "rewiring", "group_by", "head_group_by"}
USUAL_ENDS = (("tail", "head"), ("u", "v"), ("source", "target"), ("from", "to"))
_NEEDED = {
    "random": {"mean_degree": "Say how many links an agent has on average."},
    "small_world": {
        "neighbours": "Say how many an agent has in the ring, as an even number.",
        "rewiring": "Give the chance that a link leads elsewhere, such as 0.1.",
    },
    "preferential_attachment": {"neighbours": "Say to how many earlier agents each one is linked."},
    "households": {"group_by": "Name the column or field that says to which household an agent belongs."},
    "nearest": {"neighbours": "Say to how many of the nearest agents each one is linked."},
}


def usual_ends(columns: Iterable[str]) -> tuple[str, str] | None:
    """The two of these `columns` whose names say that they hold the ends of links, if there are such."""
    names = list(columns)
    for pair in USUAL_ENDS:
        tail, head = (match_name(each, names) for each in pair)
        if tail and head:
            return tail, head
    return None


def check_link_settings(layer: PublishedLayer, given: LayerMapping, problems: Problems) -> None:
    """Add to `problems` the settings that are lacking in what is `given` for the `layer`, or do not go together."""
    key, stated = f"layers.{layer.name}", given.given().keys()
    if (given.source is None) == (given.generator is None):
        problems.add(key, "give either from (a dataset with a row for each link) or generator.")
        return
    if given.generator is None:
        for setting in sorted(stated & GENERATOR_SETTINGS):
            problems.add(f"{key}.{setting}", "this applies to generated links, and these are a dataset's. Remove it.")
        return
    needed, is_one_layer = _NEEDED[given.generator], layer.tail_layer == layer.head_layer
    if given.generator in ("small_world", "preferential_attachment") and not is_one_layer:
        problem = f'this links the agents of one layer, not "{layer.tail_layer}" with "{layer.head_layer}"'
        problems.add(f"{key}.generator", f"{problem}. Choose another generator.")
    for setting in sorted(needed.keys() - stated):
        problems.add(f"{key}.{setting}", f"not given. {needed[setting]}")
    for setting in sorted(stated & TABLE_SETTINGS):
        problems.add(f"{key}.{setting}", "this applies to the rows of a dataset, and a generator has none. Remove it.")
    for setting in sorted(stated & GENERATOR_SETTINGS - {"generator", *needed}):
        if (setting, given.generator) != ("head_group_by", "households"):
            problems.add(f"{key}.{setting}", f'the generator "{given.generator}" does not take this. Remove it.')
        elif is_one_layer:
            problems.add(f"{key}.{setting}", "this applies to links between two layers. Remove it.")
