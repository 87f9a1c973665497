"""The functions that draw at random, from the stream of their setting and block."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from shuttle.language.calls import Call, Function, pick
from shuttle.language.context import (
    Value,
    alike,
    as_type,
    derived,
    number,
    shown,
)


def _draw(
    method: Callable[..., Any], allowed: Callable[..., Any], safe: tuple[float, ...], rule: str
) -> Callable[[Call], Value]:
    """Rows whose parameters are missing or unused draw with `safe` ones, so that every row takes a draw."""

    def body(call: Call) -> Value:
        values, context = call.numbers(), call.context
        given = [value.data.astype(np.float64) for value in values]
        sound = functools.reduce(np.logical_and, (abs(each) < 1e15 for each in given), allowed(*given))
        context.refuse(
            call.node,
            ~sound & ~number(0, *values).missing,
            lambda row: f"{call.node.word}() needs {rule}, not {', '.join(shown(value, row) for value in values)}.",
        )
        parameters = [np.where(sound, each, other) for each, other in zip(given, safe, strict=True)]
        drawn = method(context.generator, *parameters, size=context.count)
        return derived("condition" if drawn.dtype == bool else "number", drawn, *values)

    return body


def _choice(call: Call) -> Value:
    (options, weights), context = call.table(0), call.context
    shares = [as_type(call.evaluate(each, np.True_), "number", each).for_rows(context.count) for each in weights]
    sums = np.cumsum([share.data for share in shares], axis=0, dtype=np.float64)
    sound = (np.diff(sums, axis=0, prepend=0) >= 0).all(axis=0) & (sums[-1] > 0) & np.isfinite(sums[-1])
    unknown = number(0, *shares).missing
    context.refuse(call.node, ~sound & ~unknown, lambda _: "choice() needs weights of 0 or more, and one above 0.")
    chosen = np.where(
        sound & ~unknown, (sums[:-1] <= context.generator.random(context.count) * sums[-1]).sum(axis=0), -1
    )
    return pick(alike([call.evaluate(each, chosen == at) for at, each in enumerate(options)], options), chosen)


def _method(name: str) -> Callable[..., Any]:
    """A portable generator has methods of its own."""
    return lambda generator, *parameters, size: getattr(generator, name)(*parameters, size=size)


_SPREAD, _POSITIVE = "a deviation of 0 or more", "numbers above 0"
DISTRIBUTIONS = [
    Function("choice({value: weight})", "One of the values, drawn in proportion to the weights", _choice),
    Function(
        "chance(p)",
        "True with probability p",
        _draw(lambda g, p, size: g.random(size) < p, lambda p: (p >= 0) & (p <= 1), (0,), "a probability from 0 to 1"),
    ),
    Function(
        "uniform(low, high)", "Any number between", _draw(_method("uniform"), np.less_equal, (0, 1), "low <= high")
    ),
    Function(
        "integer(low, high)",
        "Any whole number between, both included",
        _draw(
            lambda g, low, high, size: g.integers(low.astype(np.int64), high.astype(np.int64) + 1, size),
            lambda low, high: (low <= high) & (low % 1 == 0) & (high % 1 == 0),
            (0, 1),
            "whole numbers with low <= high",
        ),
    ),
    Function(
        "normal(mean, deviation)", "A normal draw", _draw(_method("normal"), lambda _, s: s >= 0, (0, 1), _SPREAD)
    ),
    Function(
        "lognormal(mean, deviation)",
        "A draw whose logarithm is normal, with this mean and deviation",
        _draw(_method("lognormal"), lambda _, s: s >= 0, (0, 1), _SPREAD),
    ),
    Function(
        "exponential(mean)", "An exponential draw", _draw(_method("exponential"), lambda m: m > 0, (1,), _POSITIVE)
    ),
    Function(
        "poisson(mean)", "A Poisson count", _draw(_method("poisson"), lambda m: m >= 0, (1,), "a mean of 0 or more")
    ),
    Function(
        "binomial(trials, p)",
        "The number of successes",
        _draw(
            lambda g, n, p, size: g.binomial(n.astype(np.int64), p, size),
            lambda n, p: (n >= 0) & (n % 1 == 0) & (p >= 0) & (p <= 1),
            (1, 0),
            "a whole number of trials and a probability from 0 to 1",
        ),
    ),
    Function(
        "triangular(low, mode, high)",
        "A triangular draw",
        _draw(_method("triangular"), lambda a, b, c: (a <= b) & (b <= c) & (a < c), (0, 0, 1), "low <= mode <= high"),
    ),
    Function(
        "gamma(shape, scale)",
        "A gamma draw",
        _draw(_method("gamma"), lambda a, b: (a > 0) & (b > 0), (1, 1), _POSITIVE),
    ),
    Function("beta(a, b)", "A beta draw", _draw(_method("beta"), lambda a, b: (a > 0) & (b > 0), (1, 1), _POSITIVE)),
    Function(
        "weibull(shape)", "A Weibull draw of scale 1", _draw(_method("weibull"), lambda a: a > 0, (1,), _POSITIVE)
    ),
]
