"""Reports the trips that have found no route."""

from __future__ import annotations

from life_engine.modelling.layers.trips import TripLayer
from life_engine.results.manifest import RunWarning
from life_engine.runtime.world import World

NO_ROUTE = "no_route"


def stranded_warnings(world: World) -> list[RunWarning]:
    """A warning for each layer of `world` on which any trip has found no route so far. It is the same on all ranks."""
    return [
        RunWarning(
            code=NO_ROUTE,
            name=name,
            message=f'{count:,} {"trip has" if count == 1 else "trips have"} found no route on "{name}". Such a '
            f"traveller waits, with `stranded` set. {layer._why_stranded()}",
        )
        for name, layer in world.changing.items()
        if isinstance(layer, TripLayer) and (count := layer.stranded_trips())
    ]
