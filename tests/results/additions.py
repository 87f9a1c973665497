"""Adds links and polygons to stored results without a model, through the engine's own stores and writers."""

import numpy as np

from life_engine.base.inputs import Links
from life_engine.base.schema import LinkSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels.slots import Slots
from life_engine.results.link_states import LinkWriter
from life_engine.results.manifest import AGENTS, MANIFEST, StoredLinks
from life_engine.results.polygons import write_polygons
from life_engine.results.records import read_manifest
from life_engine.storage.links import LinkStore


def add_links(folder, name, layer, tails, heads, directed=False):
    """They are stored at the last tick."""
    manifest, store = read_manifest(folder), LinkStore(LinkSchema(name, object, layer, layer, directed, {}), Slots())
    store.fill(Links(np.asarray(tails), np.asarray(heads)))
    stored = StoredLinks(name=name, tails=layer, heads=layer, directed=directed, fields=[], every=0)
    LinkWriter(folder / AGENTS / name, stored, store, Cluster()).record(manifest.tick)
    manifest.links.append(stored)
    (folder / MANIFEST).write_text(manifest.model_dump_json())


def add_polygons(folder, layer, shapes):
    manifest = read_manifest(folder)
    stored = next(each for each in manifest.layers if each.name == layer)
    stored.polygons = len(shapes)
    write_polygons(folder, stored, np.array(shapes, object))
    (folder / MANIFEST).write_text(manifest.model_dump_json())
