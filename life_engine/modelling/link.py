"""The base class of links between agents."""

from __future__ import annotations

from typing import Any, Generic, TypeVar, overload

from life_engine.base.errors import UsageError
from life_engine.modelling.agent import Agent

T_co = TypeVar("T_co", bound=Agent, covariant=True)
H_co = TypeVar("H_co", bound=Agent, covariant=True)
T = TypeVar("T", bound=Agent)
H = TypeVar("H", bound=Agent)


class Link(Generic[T_co, H_co]):
    """A link between two agents. Extend `Link[Tail, Head]`, with the classes of the agents at its two ends.

    Annotated fields hold numbers, bools, text or members of an enum. In a turn they can be assigned. In a simultaneous
    layer a link is read-only, and its layer's `update` changes it. Links have no `setup` and no `step`.

    Example:
        class Friendship(Link[Person, Person]):
            trust: float = 0.5
    """

    _layer: Any
    _tail_id: int
    _head_id: int

    def __init__(self, *arguments: object, **keywords: object) -> None:
        """Raise a UsageError, whatever the `arguments` and `keywords`. Use a layer's `add` to create a link."""
        raise UsageError(f"{type(self).__name__}() makes no link. Call its layer's add(a, b)")

    @property
    def tail(self) -> T_co:
        """The agent at which the link begins. If it is undirected within one layer, that has the lower id."""
        tail: T_co = self._layer._heads.other_end(self._tail_id)
        return tail

    @property
    def head(self) -> H_co:
        """The agent at which the link ends."""
        head: H_co = self._layer._tails.other_end(self._head_id)
        return head

    @property
    def alive(self) -> bool:
        """False once the link has been removed in a turn. Its ends and fields can still be read in that turn."""
        is_there: bool = self._layer._tails.has(self._tail_id, self._head_id)
        return is_there

    @overload
    def other(self: Link[T, H], agent: T) -> H: ...
    @overload
    def other(self: Link[T, H], agent: H) -> T: ...  # type: ignore[overload-cannot-match]
    def other(self, agent: Agent) -> Any:
        """The agent at the end that is not `agent`. It is an error if `agent` is at neither end."""
        return self._layer._other(self, agent)
