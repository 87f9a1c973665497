"""Keeps a model's translations, so that each is made once for any number of worlds."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from life_engine.compiler.pipeline import Translation, translate_phase
from life_engine.compiler.program import AgentMethod
from life_engine.modelling.access import WorldAccess


class Translations:
    """The translations of one model.

    Attributes:
        template: A world of the model that never runs. The front end finds the layers and their slots in it.
    """

    def __init__(self, template: WorldAccess) -> None:
        """Start with none. `template` is the world to translate in."""
        self.template = template
        self._phases: dict[tuple[str, AgentMethod], Translation] = {}
        self._summaries: dict[Hashable, Translation] = {}

    def phase(self, layer: str, method: AgentMethod) -> Translation:
        """The translation of `method` for the agents of `layer`, which is made if there is none."""
        if (layer, method) not in self._phases:
            self._phases[layer, method] = translate_phase(self.template, layer, method)
        return self._phases[layer, method]

    def summary(self, key: Hashable, translate: Callable[[], Translation]) -> Translation:
        """The summary that is known by `key`. `translate` makes it if there is none, or if it is out of date."""
        if key not in self._summaries or not self._summaries[key].lookups.still_hold():
            self._summaries[key] = translate()
        return self._summaries[key]

    def drop_outdated(self) -> None:
        """Forget each phase that was translated with a constant or function that has since been changed."""
        self._phases = {key: each for key, each in self._phases.items() if each.lookups.still_hold()}
