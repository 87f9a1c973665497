"""Joins a model's stored interface with the outline of its sources, into the things that an ODD description names."""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from functools import cached_property

import life_engine
from services.reports.outline import Class, Outline, Variable, outline_of
from services.reports.records import Setup
from shuttle.interface import ModelInterface, PublishedLayer


@dataclass(frozen=True)
class Entity:
    """The model itself, or one of its layers.

    Attributes:
        name: That of the layer. It is empty for the model.
        layer: What the interface says of it. None for the model, and for a layer that no SimConfig can fill.
        declared: Its declaration in the model's class, if the sources have it.
        code: The class of the model, of the layer's agents or links, or of the layer, if the sources have it.
    """

    name: str
    layer: PublishedLayer | None
    declared: Variable | None
    code: Class | None

    @property
    def title(self) -> str:
        """What prose calls it."""
        return self.name or "the model"

    @property
    def has_agents(self) -> bool:
        """Whether it is a layer of agents."""
        return self.layer is not None and self.layer.kind == "agents"

    @property
    def description(self) -> str:
        """What its declaration, or else its class, says of it."""
        said = (each.description for each in (self.layer, self.declared, self.code) if each)
        return next(filter(None, said), "")

    def setting(self, keyword: str) -> str:
        """The `keyword` of its declaration as it is written, such as its reach. Empty if it is not given."""
        return self.declared.settings.get(keyword, "") if self.declared else ""


def _class_in(annotation: str) -> str:
    """In `GridLayer[Sheep]` that is Sheep, and in `Climate` the layer's own class."""
    outer, _, inner = annotation.partition("[")
    return re.split(r"[,\]]", inner or outer)[0].strip("'\" ").rpartition(".")[2]


class Anatomy:
    """What is known of the model of `setup`, which has this `interface`, without running it.

    Attributes:
        outline: That of its Python files.
        model: The model itself.
    """

    def __init__(self, setup: Setup, interface: ModelInterface) -> None:
        self.setup, self.interface = setup, interface
        self.outline: Outline = outline_of(setup.model.sources)
        self.model = Entity("", None, None, self.outline.whole(interface.name) if interface.kind == "python" else None)

    @cached_property
    def layers(self) -> list[Entity]:
        """All layers, in the order in which they step."""
        published = {each.name: each for each in self.interface.layers}
        declared = self.model.code.variables if self.model.code else {}
        names, at = list(published), 0
        for name, each in declared.items():  # the interface lacks those that no SimConfig fills
            if name not in names and self._is_layer(each.type):
                names.insert(at, name)
            at = names.index(name) + 1 if name in names else at
        return [Entity(name, published.get(name), declared.get(name), self._code(declared.get(name))) for name in names]

    @property
    def unknown_classes(self) -> list[str]:
        """The classes that the model or its agents are or extend, and that neither its files nor MARS declare."""
        named = [base for each in self.with_code if each.code for base in each.code.bases]
        named += [_class_in(each.declared.type) for each in self.layers if each.has_agents and each.declared]
        if self.interface.kind == "python" and self.setup.model.sources and not self.outline.unread:
            named.append(self.interface.name)
        known = {*self.outline.classes, *life_engine.__all__, "Generic", "object"}
        return [name for name in dict.fromkeys(named) if name not in known]

    def _is_layer(self, annotation: str) -> bool:
        name = annotation.partition("[")[0].rpartition(".")[2]
        own = self.outline.whole(name)
        return any(each.endswith(("Layer", "Raster", "Tally", "Automaton")) for each in (own.bases if own else [name]))

    def _code(self, declared: Variable | None) -> Class | None:
        return self.outline.whole(_class_in(declared.type)) if declared else None

    @property
    def with_code(self) -> list[Entity]:
        """The model and the layers whose classes the sources have."""
        return [each for each in (self.model, *self.layers) if each.code]

    def state_of(self, entity: Entity) -> list[Variable]:
        """The fields of `entity` that are neither layers nor parameters."""
        variables = entity.code.variables.values() if entity.code else ()
        prefix = f"{entity.name}." if entity.name else ""
        layers = set() if entity.name else {each.name for each in self.layers}
        return [
            each
            for each in variables
            if prefix + each.name not in self.setup.parameters
            and each.name not in layers
            and not self._is_layer(each.type)
        ]

    @property
    def phases(self) -> list[str] | None:
        """The names of a tick's phases. None if the sources compute them, or do not have all classes that act."""
        if self.unknown_classes:
            return None
        match self._setting("phases"):
            case None:
                return ["step"]
            case ast.Tuple(elts=items) | ast.List(elts=items) if all(isinstance(e, ast.Constant) for e in items):
                return [str(ast.literal_eval(each)) for each in items]
        return None

    @property
    def is_torus(self) -> bool:
        """Whether the model says that the world's opposite edges are joined."""
        return isinstance(given := self._setting("torus"), ast.Constant) and given.value is True

    def _setting(self, name: str) -> ast.expr | None:
        return self.model.code.settings.get(name) if self.model.code else None
