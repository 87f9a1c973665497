"""The agents at the two ends of a layer's links."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from life_engine.base.errors import UserError
from shuttle.agents import MappedAgents
from shuttle.interface import PublishedLayer


@dataclass(frozen=True)
class Ends:
    """The starting agents at which links begin, and those at which they end. Both may be the same."""

    tails: MappedAgents
    heads: MappedAgents
    directed: bool

    @property
    def is_one_layer(self) -> bool:
        """Whether the links stay within one layer."""
        return self.tails is self.heads

    @property
    def is_symmetric(self) -> bool:
        """Whether a link is the same either way round."""
        return self.is_one_layer and not self.directed

    def mean_degree(self, links: int) -> float:
        """The mean degree that so many `links` give to the agents at which they begin."""
        return links * (2 if self.is_symmetric else 1) / max(self.tails.count, 1)


def ends_of(layer: PublishedLayer, agents: Mapping[str, MappedAgents]) -> Ends:
    """Find the ends of the `layer` of links among the mapped `agents`. Raise `UserError` if one is not there."""
    for name in (layer.tail_layer, layer.head_layer):
        if name not in agents:
            raise UserError(f'it links agents of the layer "{name}", which has none at the start. Map that layer.')
    return Ends(agents[layer.tail_layer], agents[layer.head_layer], layer.directed)
