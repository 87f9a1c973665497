"""What a sensor finds. It is plain Python, which the compiler translates like a model's own code."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar, overload

from life_engine.kernels import randomness
from life_engine.kernels.slots import Block
from life_engine.modelling.queries import HasTable, refuse

T = TypeVar("T")
D = TypeVar("D")


def anything(_: object) -> bool:
    """The default of a `where` argument: it accepts every item."""
    return True


class Found(Generic[T]):
    """The agents, cells or edges that a query has found, in a fixed order. Loop over them, or call one of the methods.

    It has no `len` and no index, but `list(found)` has. In a simultaneous layer, agents come as read-only shadows. In
    a turn, they are those that were there when the sensor was called, without any that have been removed since. Cells
    come as the (x, y) of their centres. The functions that the methods take are called with one item, and are usually
    lambdas.

    Example:
        for other in world.sheep.near(self, 5.0):
            self.energy += 0.1 * other.energy
        hungry = world.sheep.near(self, 5.0).count(lambda other: other.energy < 2.0)
    """

    def __init__(
        self,
        control: Block,
        cursor: Any,
        advance: Callable[[Any], Any],
        item: Callable[[Any], T],
        guess: Callable[[Any, int], Any] | None = None,
        size: Callable[[Any], int] | None = None,
    ) -> None:
        """Describe a search. Layers call this, and models do not.

        Args:
            control: The block that holds the running agent's random stream.
            cursor: The state of the search before its first item: a tuple of numbers.
            advance: Gives the next cursor. The first number of that is negative once nothing is left.
            item: Gives the item at a cursor.
            guess: In a turn, it spares `random` a look at every item. It takes the cursor and the number of attempts so
                far, and gives the cursor at an item, each as likely as the others. The first number of that is -1 if it
                has missed, and -2 if it gives up.
            size: It spares `count` and `any` the loop. It gives the number of items for a cursor, or -1 if it cannot.
        """
        self._guess, self._size = guess, size
        self._control, self._cursor, self._advance, self._item = control, cursor, advance, item

    def __iter__(self) -> Iterator[T]:
        cursor = self._cursor
        while (cursor := self._advance(cursor))[0] >= 0:
            yield self._item(cursor)

    def count(self, where: Callable[[T], object] = anything) -> int:
        """The number of items for which `where` is true. By default, all count."""
        if self._size is not None and where is anything and (size := self._size(self._cursor)) >= 0:
            return size
        count = 0
        for each in self:
            count = count + 1 if where(each) else count
        return count

    def any(self, where: Callable[[T], object] = anything) -> bool:
        """Whether there is an item for which `where` is true. By default, whether there is any item."""
        if self._size is not None and where is anything and (size := self._size(self._cursor)) >= 0:
            return size > 0
        for each in self:  # noqa: SIM110
            if where(each):
                return True
        return False

    def sum(self, value: Callable[[T], float], where: Callable[[T], object] = anything) -> float:
        """The sum of `value` over the items for which `where` is true, or 0 if there are none."""
        total = 0.0
        for each in self:
            if where(each):
                total += value(each)
        return total

    def mean(
        self, value: Callable[[T], float], default: float = math.nan, *, where: Callable[[T], object] = anything
    ) -> float:
        """The mean of `value` over the items for which `where` is true, or `default` if there are none."""
        if callable(default):
            refuse("the second argument of mean() is its default. Name the condition, as in mean(value, where=...)")
        total, count = 0.0, 0
        for each in self:
            if where(each):
                total += value(each)
                count += 1
        return total / count if count else default

    @overload
    def random(self, where: Callable[[T], object] = ...) -> T | None: ...
    @overload
    def random(self, where: Callable[[T], object] = ..., *, default: D) -> T | D: ...
    def random(self, where: Callable[[T], object] = anything, *, default: Any = None) -> Any:
        """One of the items for which `where` is true, each as likely as the others, or `default` if there are none."""
        if self._guess is not None:
            attempt = 0
            while (cursor := self._guess(self._cursor, attempt))[0] >= -1:
                if cursor[0] >= 0 and where(self._item(cursor)):
                    return self._item(cursor)
                attempt += 1
        chosen, seen = default, 0
        for each in self:
            if where(each):
                seen += 1
                if seen == 1 or randomness.integer(self._control, 0, seen) == 0:
                    chosen = each
        return chosen

    @overload
    def best(self, score: Callable[[T], float], where: Callable[[T], object] = ...) -> T | None: ...
    @overload
    def best(self, score: Callable[[T], float], where: Callable[[T], object] = ..., *, default: D) -> T | D: ...
    def best(self, score: Callable[[T], float], where: Callable[[T], object] = anything, *, default: Any = None) -> Any:
        """The item with the highest `score` among those for which `where` is true, or `default` if there are none.

        Among equal scores, one is chosen at random. An item whose score is NaN is never chosen.

        Example:
            if weakest := world.sheep.near(self, 5.0).best(lambda other: -other.energy):
                self.x, self.y = weakest.x, weakest.y
        """
        if self._guess is not None:
            return self._best_by_lot(score, where, default)
        chosen, highest, equals = default, -math.inf, 0
        for each in self:
            its = score(each) if where(each) else math.nan
            if its > highest:
                chosen, highest, equals = each, its, 1
            elif its == highest:
                equals += 1
                if randomness.integer(self._control, 0, equals) == 0:
                    chosen = each
        return chosen

    def _best_by_lot(self, score: Callable[[T], float], where: Callable[[T], object], default: Any) -> Any:
        """Like `best`, with other draws. Each item gets a random number, so that no branch depends on a tie."""
        chosen, highest, its_lot = default, -math.inf, -1.0
        for each in self:
            its, lot = score(each) if where(each) else math.nan, randomness.unit(self._control)
            if (its > highest) | ((its == highest) & (lot > its_lot)):
                chosen, highest, its_lot = each, its, lot
        return chosen

    def sample(self, n: int, where: Callable[[T], object] = anything) -> list[T]:
        """A list of `n` different items for which `where` is true, drawn at random, or of all if there are fewer."""
        if n < 0:
            raise ValueError("the number of items must be 0 or more")
        items = [each for each in self if where(each)]
        for position in range(min(n, len(items))):
            other = randomness.integer(self._control, position, len(items))
            items[position], items[other] = items[other], items[position]
        return items[:n]

    def top(self, n: int, score: Callable[[T], float], where: Callable[[T], object] = anything) -> list[T]:
        """A list of the `n` items with the highest `score` among those for which `where` is true, highest first.

        It is shorter if there are fewer. Equal scores come in random order, and an item whose score is NaN is left out.
        """
        if n < 0:
            raise ValueError("the number of items must be 0 or more")
        items = [each for each in self if where(each)]
        ranks = [(-float(score(each)), randomness.bits(self._control), place) for place, each in enumerate(items)]
        return [items[rank[2]] for rank in sorted(rank for rank in ranks if rank[0] == rank[0])[:n]]


def held(layer: HasTable, found: Found[T]) -> Found[T]:
    """What a `layer` has `found`. A model's own code gets it by ids, since a summary may move the rows."""
    if not layer._world.writable:
        return found
    agents: list[Any] = list(found)

    def advance(cursor: tuple[int, int]) -> tuple[int, int]:
        position = next((each for each in range(cursor[1], len(agents)) if agents[each].alive), -1)
        return position, position + 1

    return Found(found._control, (0, 0), advance, lambda cursor: agents[cursor[0]])
