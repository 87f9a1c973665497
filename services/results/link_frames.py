"""The links that the map draws: a stable sample of those in view, as segments between their agents."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field

from deimos.scenario import Bounds
from life_engine.results.link_reader import LinkReader
from life_engine.results.manifest import ENDS
from services.results.agent_figures import last_up_to, tick_shown
from services.results.frames import ViewQuery, pack, pack_header
from services.results.scanning import EvenSample, Floats, Ids, Selection, compacted, floats, places_in, scrambled

MOST_LINKS = 300_000


class LinkFrameQuery(ViewQuery):
    """Which links of a layer to send to the map, and which of their fields."""

    tick: int | None = Field(None, ge=0, lt=2**53, description="Each layer's last state up to it. Left out: the latest")
    budget: int = Field(20_000, ge=1, le=MOST_LINKS, description="The most links to send")
    fields: list[str] = Field([], max_length=8)


@dataclass(frozen=True)
class _Wanted:
    """What a sample depends on, as the key of a cache. Links that do not change are thus sampled only once."""

    links: LinkReader = field(compare=False)
    tick: int = field(compare=False)
    file: Path
    fields: tuple[str, ...]
    budget: int
    in_view: tuple[Selection, Selection] | None  # the agents at the tails and at the heads, unless all are in view


@lru_cache(8)
def _sample(wanted: _Wanted) -> tuple[pa.RecordBatch | None, int]:
    """The sample, and the number of links that have an end in view."""
    sample, finders = EvenSample(wanted.budget), {each: places_in(each.ids()) for each in set(wanted.in_view or ())}
    for rows in wanted.links.batches(wanted.tick, wanted.fields):
        tails, heads = (rows[end].to_numpy() for end in ENDS)
        if wanted.in_view:
            is_seen = (finders[wanted.in_view[0]](tails) >= 0) | (finders[wanted.in_view[1]](heads) >= 0)
            rows, tails, heads = rows.filter(is_seen), tails[is_seen], heads[is_seen]
        sample.add(rows, scrambled(scrambled(tails) ^ heads.view(np.uint64)))
    return sample.rows(), sample.seen


def _positions(agents: Selection, ids: Ids) -> Floats:
    """The x and y of each of `ids`, or NaN for one that is not among the `agents`."""
    different, which = np.unique(ids, return_inverse=True)
    found, place_of = np.full((len(different), 2), np.nan), places_in(different)
    for rows in agents.batches(["id", "x", "y"]):
        places = place_of(rows["id"].to_numpy())
        found[places[places >= 0]] = np.column_stack([floats(rows, "x"), floats(rows, "y")])[places >= 0]
    return found[which]


def _up_to_the_edge(starts: Floats, steps: Floats, bounds: Bounds) -> Floats:
    room = np.where(steps > 0, bounds[2:], bounds[:2]) - starts
    shares = np.divide(room, steps, out=np.ones_like(steps), where=steps != 0).min(axis=1).clip(0, 1)
    return np.hstack([starts, starts + steps * shares[:, None]])


def segments_of(tails: Floats, heads: Floats, torus: Bounds | None) -> tuple[Floats, NDArray[np.intp]]:
    """The segments that stand for links from the points `tails` to `heads`, and for each the number of its link.

    In a world whose bounds are those of a `torus`, a link takes the shorter way. If that crosses an edge, it is two
    segments, each from an agent to the edge.
    """
    straight, numbers = np.hstack([tails, heads]), np.arange(len(tails))
    if torus is None:
        return straight, numbers
    size = np.subtract(torus[2:], torus[:2])
    turns = np.round((heads - tails) / size)
    crosses = turns.any(axis=1)
    steps = (heads - tails - turns * size)[crosses]
    halves = [_up_to_the_edge(tails[crosses], steps, torus), _up_to_the_edge(heads[crosses], -steps, torus)]
    return np.vstack([straight[~crosses], *halves]), np.concatenate([numbers[~crosses], *[numbers[crosses]] * 2])


def link_frame(links: LinkReader, query: LinkFrameQuery) -> bytes:
    """The `links` that `query` selects: a header, each segment's two points as four float32, and each field's values.

    Over the budget, the links whose ends hash lowest are kept. They join their agents' last stored positions, so one
    is left out if its agents were stored at another tick than it, and either of them did not exist then.
    Raises UserError if the layer or its agents are not stored yet, or a field is not stored.
    """
    results, stored = links.results, links.stored
    links.require_fields(query.fields)
    tick = last_up_to(links.ticks, links.stored_tick(), query.tick)
    bounds, box = results.manifest.bounds, query.part_of(results.manifest.bounds)

    def agents(layer: str, within: Bounds | None = None) -> Selection:
        return Selection.at(results, layer, tick_shown(results, layer, query.tick), box=within)

    in_view = (agents(stored.tails, box), agents(stored.heads, box)) if box else None
    rows, seen = _sample(_Wanted(links, tick, links.file(tick), tuple(query.fields), query.budget, in_view))
    header = pack_header(bounds, query.fields) | {"tick": tick, "in_view": seen, "whole": box is None, "shown": 0}
    if rows is None:
        return pack(header)
    tails, heads = (rows[end].to_numpy() for end in ENDS)
    if stored.tails == stored.heads:
        starts, ends = np.split(_positions(agents(stored.tails), np.concatenate([tails, heads])), 2)
    else:
        starts, ends = _positions(agents(stored.tails), tails), _positions(agents(stored.heads), heads)
    is_placed = np.isfinite(starts).all(axis=1) & np.isfinite(ends).all(axis=1)
    rows = rows.filter(is_placed)
    for name in (each.name for each in stored.fields if each.type == "text" and each.name in query.fields):
        rows = rows.set_column(rows.schema.get_field_index(name), name, compacted(rows[name]))
    with np.errstate(over="ignore", invalid="ignore"):
        segments, link_of = segments_of(starts[is_placed], ends[is_placed], bounds if results.manifest.wraps else None)
        header |= pack_header(bounds, query.fields, rows) | {"count": len(segments), "shown": rows.num_rows}
        places = (segments - np.tile(header["origin"], 2)).astype("<f4")
        return pack(header, places, *(floats(rows, name)[link_of].astype("<f4") for name in query.fields))
