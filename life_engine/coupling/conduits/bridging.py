"""Turns `messages` at one rate into messages at another. Message n stands for the time from n to n + 1 periods.

`ratio` is the receiver's period over the sender's. Each filter yields a message as soon as it can be known.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from life_engine.coupling.clients.wire import Values


def hold(messages: Iterable[Values], ratio: Fraction) -> Iterator[Values]:
    """For each of the receiver's periods, yield the message that is current when that period begins."""
    for number, values in enumerate(messages):
        for _ in range(math.ceil(number / ratio), math.ceil((number + 1) / ratio)):
            yield values


def interpolate(messages: Iterable[Values], ratio: Fraction) -> Iterator[Values]:
    """Interpolate linearly between the starts of the sender's periods. The last message holds to the end."""
    given, before, number = 0, None, -1
    for number, values in enumerate(messages):
        while (share := float(given * ratio - number + 1)) <= 1:
            yield values if share == 1 or before is None else before + share * (values - before)
            given += 1
        before = values
    while before is not None and given * ratio < number + 1:
        yield before
        given += 1


def add_up(messages: Iterable[Values], ratio: Fraction) -> Iterator[Values]:
    """Share each message among the receiver's periods by how much they overlap, so that the total is kept."""
    total, due = None, ratio
    for number, values in enumerate(messages):
        now = Fraction(number)
        while now < number + 1:
            until = min(due, Fraction(number + 1))
            part = values * float(until - now)
            total, now = part if total is None else total + part, until
            if until == due:
                yield total
                total, due = None, due + ratio


def average(messages: Iterable[Values], ratio: Fraction) -> Iterator[Values]:
    """For each of the receiver's periods, yield the mean of the messages, weighted by how much they overlap it."""
    return (total / float(ratio) for total in add_up(messages, ratio))


BRIDGES: dict[str, Callable[[Iterable[Values], Fraction], Iterator[Values]]] = {
    "hold": hold,
    "interpolate": interpolate,
    "average": average,
    "sum": add_up,
}
