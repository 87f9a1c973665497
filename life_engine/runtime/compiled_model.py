"""A model that has been read and checked, with its translations. Any number of worlds share one."""

from __future__ import annotations

import copy
import functools
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import cast

from life_engine.base.schema import ModelSchema
from life_engine.compiler.translations import Translations
from life_engine.distribution.cluster import Cluster
from life_engine.modelling import lint, portable_code
from life_engine.modelling.model import Model
from life_engine.modelling.reading import read_schema
from life_engine.modelling.snapshot import Snapshot
from life_engine.runtime.container import LayerContainer

_KEPT_MODELS = 16


class CompiledModel:
    """A method is translated and compiled when the first world asks for it.

    Attributes:
        schema: The model's description.
    """

    def __init__(self, schema: ModelSchema) -> None:
        """Check the hooks of the model with this `schema`. Raises a ModelError if the engine could not call one."""
        lint.check_hooks(schema)
        self.schema = schema
        self._warnings, self._is_silent = list(lint.warnings(schema)), False
        if schema.portable:
            self._warnings += portable_code.make_portable(schema)

    @classmethod
    def of(cls, model: type[Model], order: Mapping[str, str] | None = None, *, portable: bool = False) -> CompiledModel:
        """Read the class `model` as it is now, and take over those of its earlier translations that still fit.

        `order` replaces the order of layers, by their names. `portable` is as for a Simulation.
        """
        latest = _latest(cast(Hashable, model), repr(order or {}), portable)
        if latest and latest[0][1].still_holds():
            (earlier, snapshot), compiled = latest[0], copy.copy(latest[0][0])
            compiled._is_silent = False
        else:
            compiled = cls(replace(read_schema(model, order), portable=portable))
            earlier, snapshot = latest[0][0] if latest else compiled, Snapshot(compiled.schema)
            # `==` tells classes of one name apart, and the text tells 1 from 1.0.
            if earlier is not compiled and (
                earlier.schema != compiled.schema or repr(earlier.schema) != repr(compiled.schema)
            ):
                earlier = compiled
        if earlier is not compiled:
            compiled.template, compiled.translations = earlier.template, earlier.translations
            compiled.translations.drop_outdated()
        latest[:] = [(compiled, snapshot)]
        return compiled

    @functools.cached_property
    def template(self) -> LayerContainer:
        """A container that is never filled. Its world has the same slots as every other of the model."""
        return LayerContainer(self.schema, Cluster())

    @functools.cached_property
    def translations(self) -> Translations:
        """The phases and summaries that have been translated so far."""
        return Translations(self.template.world)

    def warn(self) -> None:
        """Issue a Python warning for each likely mistake in the model. A second call does nothing."""
        found, self._is_silent = [] if self._is_silent else self._warnings, True
        for place, text in found:
            warnings.warn_explicit(text, UserWarning, place.file, place.line)


@functools.lru_cache(_KEPT_MODELS)
def _latest(model: Hashable, order: str, portable: bool) -> list[tuple[CompiledModel, Snapshot]]:
    """A list that holds the latest CompiledModel of a class with these settings, if any, and how the class was."""
    return []
