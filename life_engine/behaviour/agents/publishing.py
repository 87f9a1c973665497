"""Reads the cues, actions and buttons of a model, and refuses a cue that changes anything."""

from __future__ import annotations

import ast
import enum
import inspect
from collections.abc import Callable
from typing import Any

from life_engine.base import fields
from life_engine.base.errors import CompileError, ModelError, did_you_mean
from life_engine.base.fields import Field, FieldType
from life_engine.base.schema import AgentLayerSchema, BasicLayerSchema, ModelSchema
from life_engine.behaviour.declarations import MARK, Marker, Sight
from life_engine.behaviour.language.vocabulary import (
    INT,
    EnvironmentValue,
    Keyword,
    LayerVocabulary,
    ValueType,
    Verb,
    Vocabulary,
    find_named,
    normalised,
)
from life_engine.compiler.frontend.entries import FrontEnd
from life_engine.compiler.ir.unit import Effects
from life_engine.compiler.passes.effects import EffectAnalysis
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.introspection import (
    declaration_error,
    field_type,
    first_paragraph,
    marked_methods,
    resolve_hints,
)
from life_engine.modelling.source import SourceNotFound, definition_of

CALENDAR = ("year", "month", "day", "hour", "minute", "second", "weekday", "day_of_year")
_RESERVED = ("name", "agent", "count", "result")  # the keywords of the commands that name a cue or action
_SCALARS = {"bool": fields.BOOL, "int": fields.INT, "float": fields.FLOAT}
CHANGES_STATE = "a cue must change nothing, but this one {}. Make it an @action."


class Publication:
    """A model's vocabulary, with the Python objects behind its names.

    Attributes:
        vocabulary: What scripts may use.
        enums: The stored type of each enum in the vocabulary.
        sights: By layer, the Sight of its agents' class, or None.
    """

    def __init__(self, schema: ModelSchema) -> None:
        """Read the model of `schema`. Raises an error that names any cue, action, button or Sight that is wrong."""
        self._schema = schema
        self._layer_names = {layer.agent: layer.name for layer in schema.agent_layers}
        self.enums: dict[ValueType, FieldType] = {}
        self.sights = {layer.name: _sight(layer) for layer in schema.agent_layers}
        self.vocabulary = Vocabulary(
            layers=tuple(map(self._layer, schema.agent_layers)),
            verbs=self._verbs(schema.model, ("self",)),
            values=self._values(),
        )

    def _type(self, stored: FieldType) -> ValueType:
        if stored.kind == "reference":
            return ValueType(kind="agent", name=self._layer_names[stored.target or Agent])
        if stored.kind != "enum":
            return ValueType(kind=stored.kind)
        type = ValueType(kind="enum", name=str(stored), choices=tuple(member.name for member in stored.members))
        self.enums[type] = stored
        return type

    def _layer(self, layer: AgentLayerSchema) -> LayerVocabulary:
        items = {part for parts in layer.arrays.values() for part in parts}
        given = [
            each
            for each in list(layer.shown_fields.values())[3:]
            if not (each.type.target or each.type.item) and each.name not in items
        ]
        keywords = tuple(
            Keyword(name=each.name, type=self._type(each.type), default=_word(each.default)) for each in given
        )
        return LayerVocabulary(name=layer.name, verbs=self._verbs(layer.agent, ("self", "world")), fields=keywords)

    def _values(self) -> tuple[EnvironmentValue, ...]:
        numbers: dict[str, Field] = dict(self._schema.fields)
        for layer in self._schema.layers.values():
            if isinstance(layer, BasicLayerSchema):
                numbers |= {f"{layer.name}.{name}": field for name, field in layer.fields.items()}
        values = [
            EnvironmentValue(name=name, type=self._type(field.type), source="number", ge=field.ge, le=field.le)
            for name, field in numbers.items()
        ]
        for each in self._schema.indicators:
            if stored := field_type(each.result):
                values.append(EnvironmentValue(name=each.name, type=self._type(stored), source="indicator"))
        times = (EnvironmentValue(name=name, type=INT, source="time") for name in ("tick", *CALENDAR))
        return (*values, *(each for each in times if not find_named(each.name, values)))

    def _verbs(self, owner: type, first: tuple[str, ...]) -> tuple[Verb, ...]:
        verbs: list[Verb] = []
        for name, function in marked_methods(owner, MARK):
            if other := find_named(name, verbs):
                raise declaration_error(owner, name, f'a script could not tell it from "{other.name}". Rename one.')
            verbs.append(self._verb(owner, name, function, first))
        return tuple(verbs)

    def _verb(self, owner: type, name: str, function: Any, first: tuple[str, ...]) -> Verb:
        marker: Marker = vars(function)[MARK]
        parameters = list(inspect.signature(function).parameters.values())
        if len(parameters) < len(first) or any(
            each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in parameters
        ):
            raise declaration_error(owner, name, f"it takes {' and '.join(first)}, and then arguments with names.")
        parameters = parameters[len(first) :]
        written = {key: function.__annotations__.get(key) for key in (*(each.name for each in parameters), "return")}
        hints = resolve_hints(owner, name, written, function.__globals__)
        keywords = []
        for parameter in parameters:
            hint, default = hints[parameter.name], parameter.default
            stored = _script_type(hint | None if hint in self._layer_names else hint)
            if stored is None or (stored.target and hint not in self._layer_names):
                raise declaration_error(
                    owner, name, f'annotate "{parameter.name}" with float, int, bool, an Enum or an agent\'s class.'
                )
            try:
                default = None if default is parameter.empty else _word(stored.decode(stored.encode(default)))
            except (TypeError, OverflowError) as error:
                raise declaration_error(owner, name, f'the default of "{parameter.name}" is wrong: {error}.') from None
            keywords.append(
                Keyword(name=parameter.name, type=self._type(stored), default=None if stored.target else default)
            )
        gives = self._result(owner, name, marker, hints["return"]) if marker.kind == "cue" else None
        taken = list(_RESERVED) if issubclass(owner, Agent) else []
        for keyword in (*keywords, *filter(None, [gives])):
            if normalised(keyword.name) in taken:
                raise declaration_error(owner, name, f"the keyword :{keyword.name} is taken. Rename that argument.")
            taken.append(normalised(keyword.name))
        if marker.label and (not issubclass(owner, Agent) or any(each.default is None for each in keywords)):
            raise declaration_error(owner, name, "a button is a method of an agent that needs no arguments.")
        about = {"description": first_paragraph(function), "label": marker.label, "key": marker.key}
        return Verb(name=name, kind=marker.kind, keywords=tuple(keywords), gives=gives, **about)

    def _result(self, owner: type, name: str, marker: Marker, hint: Any) -> Keyword | None:
        stored, agents = _script_type(hint), self._layer_names if issubclass(owner, Agent) else {}
        if stored is None or (stored.target and stored.target not in agents):
            kinds = "bool, int, float or an Enum" + ", or `Other | None` for an agent" * bool(agents)
            raise declaration_error(owner, name, f"annotate a cue's result with {kinds}.")
        return None if stored.kind == "bool" else Keyword(name=marker.gives, type=self._type(stored))

    def check_code(self, world: WorldAccess, *, compiled: bool) -> None:
        """Translate the agents' cues and actions for `world`, and refuse any cue that changes something.

        Code that cannot be translated raises CompileError if the run is `compiled`. An interpreted run may use such
        code, which is then not checked.
        """
        for verb in self.vocabulary.verbs:
            if verb.kind == "cue" and (target := _assigned(getattr(self._schema.model, verb.name))):
                raise declaration_error(self._schema.model, verb.name, CHANGES_STATE.format(f"sets {target}"))
        for layer in self.vocabulary.layers:
            table, front = world.tables[layer.name], FrontEnd(world, world.tables[layer.name].layer.mode, (layer.name,))
            analysis = EffectAnalysis(front.functions)
            for verb in layer.verbs:
                arguments = [self._argument(each.type) for each in verb.keywords]
                try:
                    effects = analysis.of(front.method(layer.name, getattr(table.layer.agent, verb.name), arguments))
                except CompileError:
                    if compiled and table.layer.compiled:
                        raise
                    continue
                if verb.kind == "cue" and (change := _change(effects)):
                    raise declaration_error(table.layer.agent, verb.name, CHANGES_STATE.format(change))

    def _argument(self, type: ValueType) -> FieldType | str:
        if type.kind == "agent":
            return type.name
        return self.enums[type] if type.kind == "enum" else _SCALARS[type.kind]


def _script_type(annotation: object) -> FieldType | None:
    """The type of an argument or result with this `annotation`, or None if a script cannot hand it over."""
    stored = field_type(annotation)
    return None if stored is None or stored.kind in ("text", "list") else stored


def _word(value: Any) -> Any:
    return value.name if isinstance(value, enum.Enum) else value.item() if hasattr(value, "item") else value


def _sight(layer: AgentLayerSchema) -> Sight | None:
    """The checked Sight of a layer's class, or None. A class may also use the name `sight` for a field of its own."""
    if not isinstance(sight := getattr(layer.agent, "sight", None), Sight):
        return None
    showable = {name for name, field in layer.fields.items() if not field.type.target}
    if unknown := {*sight.shows, *filter(None, [sight.heading])} - showable:
        name = min(unknown)
        raise ModelError(f'{layer.agent.__name__}.sight names no field "{name}".{did_you_mean(name, showable)}')
    if lists := [name for name in sight.shows if layer.fields[name].type.item]:
        raise ModelError(f'{layer.agent.__name__}.sight cannot show the list "{lists[0]}". Show a number or a text.')
    if sight.heading and layer.fields[sight.heading].type.kind in ("text", "list"):
        raise ModelError(f'{layer.agent.__name__}.sight needs an angle as its heading, and "{sight.heading}" is none.')
    if not 0 < sight.radius < float("inf"):
        raise ModelError(f"{layer.agent.__name__}.sight needs a radius above 0.")
    return sight


def _assigned(function: Callable[..., Any]) -> str | None:
    """An attribute that a model's method directly assigns to, or None. Other changes are detected during the run."""
    try:
        definition = definition_of(function)
    except SourceNotFound:
        return None
    own = f"{function.__code__.co_varnames[0]}."
    stored = (each for each in ast.walk(definition) if isinstance(getattr(each, "ctx", None), ast.Store))
    return next((text for text in map(ast.unparse, stored) if text.startswith(own)), None)


def _change(effects: Effects) -> str | None:
    if effects.writes:
        return f'sets "{min(name for _, name in effects.writes)}"'
    changes = {
        "changes a layer": effects.edits,
        "calls another agent": effects.calls,
        "spawns an agent": effects.spawns,
        "removes its agent": effects.removes,
        "claims a cell": effects.claims,
        "changes the model": effects.writes_slots,
        "schedules or cancels an event": effects.events or effects.cancels,
    }
    return next((change for change, found in changes.items() if found), None)
