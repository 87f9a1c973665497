"""The savanna example, unchanged. A conduit fills its layer `rain`, with the water that reaches the plants."""

from mars.examples.savanna.model import Savanna

__all__ = ["Savanna"]
