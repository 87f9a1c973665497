"""Checks what a model's code gives for links: the values of their fields, and the ids of their ends.

`schema` describes the links. A function raises a UsageError, a TypeError or an OverflowError that says what is wrong.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.base.errors import UsageError, did_you_mean
from life_engine.base.fields import Field
from life_engine.base.inputs import Links, LinkSource
from life_engine.base.schema import LinkSchema
from life_engine.kernels import links
from life_engine.modelling.stored_values import encoded_column

V = TypeVar("V")


def check_names(schema: LinkSchema, names: Iterable[str]) -> None:
    """Require that all `names` are fields."""
    if unknown := [name for name in names if name not in schema.fields]:
        advice = did_you_mean(str(unknown[0]), schema.fields)
        raise UsageError(f'{schema.link.__name__} has no field "{unknown[0]}".{advice}'.removesuffix("."))


def _check_required(schema: LinkSchema, given: Iterable[str]) -> None:
    if missing := [name for name, field in schema.fields.items() if field.default is None and name not in given]:
        raise UsageError(f'a new link needs a value for "{missing[0]}", which has no default')


def values_of_edit(schema: LinkSchema, kind: int, given: Mapping[str, V]) -> tuple[int, dict[int, tuple[Field, Any]]]:
    """The bits of the fields that are `given`, and each field and value that a `kind` of edit writes, by its word."""
    check_names(schema, given)
    if kind == links.ADD:
        _check_required(schema, given)
    fields = list(enumerate(schema.fields.values()))
    return sum(1 << number for number, field in fields if field.name in given), {
        links.FIELDS + number: (field, given.get(field.name, field.default))
        for number, field in fields
        if kind == links.ADD or field.name in given
    }


def stored_word(field: Field, value: object) -> int:
    """The bits of the word in which a record holds `value` for a `field`."""
    return int(np.array(field.type.encode(value), field.type.dtype).astype(field.type.word).view(np.int64))


def given_ends(tails: ArrayLike, heads: ArrayLike) -> Links:
    """Links without fields between the ids `tails` and `heads`. One id serves all links."""
    ends = [np.atleast_1d(each) for each in (tails, heads)]
    if any(each.ndim > 1 or (each.size and (each.dtype.kind not in "iu" or each.min() < 0)) for each in ends):
        raise UsageError('tails and heads are ids: whole numbers from 0, as a layer\'s column("id") gives them')
    if len(ends[0]) != len(ends[1]) and 1 not in map(len, ends):
        raise UsageError(f"there are {len(ends[0]):,} tails, but {len(ends[1]):,} heads")
    first, second = np.broadcast_arrays(*(each.astype(np.int64, copy=False) for each in ends))
    return Links(first, second)


def given_links(schema: LinkSchema, tails: ArrayLike, heads: ArrayLike, fields: Mapping[str, Any]) -> Links:
    """The links between the ids `tails` and `heads`, with the values of their `fields` as they are stored."""
    check_names(schema, fields)
    ends, columns = given_ends(tails, heads), {}
    for name, values in fields.items():
        try:
            columns[name] = encoded_column(schema.fields[name].type, values)
        except (TypeError, OverflowError) as error:
            raise type(error)(f'"{name}": {error}') from None
    check_given_fields(schema, given := Links(ends.tails, ends.heads, columns))
    return given


def check_given_fields(schema: LinkSchema, given: Links) -> None:
    """Require that the `given` links have all fields that need a value, and one value or one for each link."""
    check_names(schema, given.columns)
    if len(given.tails):
        _check_required(schema, given.columns)
    for name, values in {"head": given.heads, **given.columns}.items():
        if np.shape(values) not in ((), (len(given.tails),)):
            raise UsageError(f'"{name}" has {np.size(values):,} values for {len(given.tails):,} links')


def check_ends(schema: LinkSchema, given: Links, ids_of: Callable[[str], NDArray[np.int64] | int]) -> None:
    """Require that both agents of each `given` link exist. `ids_of` gives a layer's ids, or a count of them from 0."""
    missing = []
    for layer, ids in ((schema.tails, given.tails), (schema.heads, given.heads)):
        known = ids_of(layer)
        missing.append((ids < 0) | (ids >= known) if isinstance(known, int) else ~np.isin(ids, known))
    if len(wrong := np.flatnonzero(missing[0] | missing[1])):
        tail, head = given.tails[wrong[0]], given.heads[wrong[0]]
        layer, agent = (schema.tails, tail) if missing[0][wrong[0]] else (schema.heads, head)
        raise UsageError(
            f"{len(wrong):,} of {len(given.tails):,} links name an agent that does not exist. The first is the link "
            f'from {tail} to {head}, and "{layer}" has no agent {agent}'
        )


def check_source(schema: LinkSchema, source: LinkSource, count_of: Callable[[str], int]) -> None:
    """Check the fields and ends of a `source` of starting links. `count_of` gives a layer's number of agents."""
    names, count = None, 0
    for block in [source] if isinstance(source, Links) else source.blocks():
        check_given_fields(schema, block)
        check_ends(schema, block, count_of)
        if block.count and set(block.columns) != (names := set(block.columns) if names is None else names):
            raise UsageError(f"the links from number {count:,} on have other fields than those before")
        count += block.count
    if count != source.count:
        raise UsageError(f"their source has a count of {source.count:,}, but gives {count:,} links")
