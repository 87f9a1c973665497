"""Reads the fields that a class declares, and says which declaration is wrong."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from life_engine.base.fields import BOOL, FLOAT, INT, NO_AGENT, Field, FieldType, TableDefault
from life_engine.modelling.agent import Agent, Edge
from life_engine.modelling.collections import as_table
from life_engine.modelling.declarations import Agents, Array, Linked, Published
from life_engine.modelling.introspection import (
    declaration_error,
    field_type,
    resolve_hints,
)
from life_engine.modelling.link import Link
from life_engine.modelling.model import Layer, Model

_FIELD_TYPES = (
    "float, int, bool, str, an Enum, a narrower NumPy number, `Other | None` for an agent, or a list such as "
    "`list[float]` or `list[Other]`"
)
_MAX_ARRAY = 64


def own_fields(owner: type, declared: dict[str, Any]) -> tuple[dict[str, Field], dict[str, Field]]:
    """The fields `declared` in `owner`, a model or basic layer: those that hold one value, and the lists and tables."""
    found = {
        name: (_table if np.ndarray in (hint, typing.get_origin(hint)) else read_field)(owner, name, hint)
        for name, hint in declared.items()
    }
    single = {name: field for name, field in found.items() if not field.type.item}
    return single, {name: field for name, field in found.items() if name not in single}


def _table(owner: type, name: str, hint: Any) -> Field:
    """Its annotation or else its default gives the type of its values, and its default gives its dimensions."""
    given, element = getattr(owner, name, None), typing.get_args((typing.get_args(hint) or (None,))[-1])
    if isinstance(given, Published):
        raise declaration_error(owner, name, "a table cannot be published. Give it a default, or fill it in `setup`.")
    try:
        is_named = element and isinstance(element[0], type) and issubclass(element[0], np.number | np.bool_)
        kind = np.dtype(element[0] if is_named else float if given is None else np.asarray(given).dtype).kind
        if kind not in "biuf":
            raise TypeError("a table holds numbers or truth values")
        stored = FieldType("table", INT.dtype, item={"b": BOOL, "f": FLOAT}.get(kind, INT))
        table = as_table([] if given is None else given, stored)
    except (TypeError, ValueError) as error:
        raise declaration_error(owner, name, f"the default is wrong: {error}.") from None
    stored = replace(stored, dimensions=0 if given is None else table.ndim)
    return Field(name, stored, TableDefault(table.shape, table.tobytes()))


def annotations_of(owner: type) -> Iterator[tuple[str, Any]]:
    """The name and the type of each field or layer that the class `owner` declares. Those of its bases come first."""
    for cls in reversed(owner.__mro__):
        if cls in (object, Agent, Link, Model, Layer):
            continue
        for name, annotation in inspect.get_annotations(cls).items():
            hint = resolve_hints(owner, name, {name: annotation}, vars(inspect.getmodule(cls) or cls).copy())[name]
            if typing.ClassVar in (hint, typing.get_origin(hint)):
                continue
            if name in ("torus", "phases") and issubclass(owner, Model):
                continue
            if name.startswith("_") and not cls.__module__.startswith("life_engine.modelling."):
                raise declaration_error(owner, name, "names that start with an underscore are the engine's. Rename it.")
            yield name, hint
        for name, value in vars(cls).items():
            if isinstance(value, Published | Agents | Array | Linked) and name not in inspect.get_annotations(cls):
                example = {Agents: "AgentLayer[Tree]", Array: "list[float]", Linked: "LinkLayer[Friendship]"}.get(
                    type(value), "float"
                )
                raise declaration_error(owner, name, f"it has no type. Annotate it, as in `{name}: {example} = ...`.")


def _instead_of(hint: Any) -> str:
    """What to use for a type `hint` that no field can have."""
    parts = typing.get_args(hint)
    inner = parts and typing.get_origin(hint) is list and (typing.get_origin(parts[0]) or parts[0])
    if inner is tuple:
        return "Use one list for each part of the tuples, or a layer of agents that have the parts as fields"
    if inner is list:
        return "Use one flat list, as in `items[row * width + column]`, or on the model a NumPy array"
    if type(None) in parts and {int, float, str} & set(parts):
        return (
            'Only an agent can be None. Let a value such as 0, math.nan or "" stand for none; no event\'s handle is 0'
        )
    return f"Use {_FIELD_TYPES}"


def read_field(owner: type, name: str, hint: Any, given: Any = None) -> Field:
    """The field `name` of the class `owner`, with the type `hint`. Its default is `given`, or else the class's."""
    stored, given = field_type(hint), getattr(owner, name, None) if given is None else given
    if stored is None:
        written = hint if typing.get_args(hint) else getattr(hint, "__name__", hint)
        raise declaration_error(owner, name, f"{written} cannot be stored in a field. {_instead_of(hint)}.")
    if not all(member.name.isidentifier() for member in (stored.item or stored).members):
        raise declaration_error(owner, name, f"the members of {stored} must be named like Python variables.")
    if stored.item:
        return _list(owner, name, stored, given)
    if stored.target and not issubclass(owner, Agent):
        raise declaration_error(
            owner, name, "only an agent's field can name one agent. Keep it in a list, or keep its id."
        )
    if stored.target and (given is None or isinstance(given, Published)):
        return Field(name, stored, NO_AGENT, given is not None, description=given.description if given else "")
    if isinstance(given, Published):
        field = Field(name, stored, given.default, True, given.unit, given.description, given.ge, given.le)
    elif given is None:
        raise declaration_error(
            owner, name, "it has no value. Give it a default, or `published()` to take it from data."
        )
    else:
        field = Field(name, stored, given)
    try:
        if field.default is not None:
            stored.encode(field.default)
    except (TypeError, OverflowError) as error:
        raise declaration_error(owner, name, f"the default is wrong: {error}.") from None
    return field


def _list(owner: type, name: str, stored: FieldType, given: Any) -> Field:
    if isinstance(given, Published | Array):
        problem = "a list cannot be published" if isinstance(given, Published) else "only an agent has an array"
        raise declaration_error(owner, name, f"{problem}. Give it a default, such as `= []`, and fill it in `setup`.")
    if issubclass(owner, Edge):
        raise declaration_error(owner, name, "an edge cannot have a list. Give it a fixed size, with `array(n)`.")
    if given is None:
        raise declaration_error(owner, name, "it has no value. Give it a default, such as `= []`.")
    try:
        stored.pack(given)
    except (TypeError, OverflowError) as error:
        raise declaration_error(owner, name, f"the default is wrong: {error}.") from None
    return Field(name, stored, tuple(given))


def read_array(agent: type[Agent], name: str, annotation: Any, marker: Array) -> list[Field]:
    """A field for each item of the array `name` of the class `agent`, which has this `annotation` and `marker`."""
    if typing.get_origin(annotation) is not list or not (
        isinstance(marker.size, int) and 1 <= marker.size <= _MAX_ARRAY
    ):
        raise declaration_error(
            agent, name, f"an array is a list of 1 to {_MAX_ARRAY} values, as in `list[int] = array(7)`."
        )
    (item,) = typing.get_args(annotation)
    stored = field_type(item)
    if stored and (stored.target or stored.item):
        raise declaration_error(agent, name, "an array cannot hold agents or lists. Use a list of agents, with `= []`.")
    default = stored.decode(0) if stored and marker.default == 0 else marker.default
    field = read_field(agent, name, item, default)
    return [Field(f"{name}_{number}", field.type, default, unit=marker.unit) for number in range(marker.size)]
