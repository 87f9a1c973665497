"""Keyed draws: each is a function of the seed, tick, phase, layer, agent id and draw number.

`control` is the address of the control block, which holds the running agent's stream. A function raises ValueError for
arguments outside the range that it states.
"""

from __future__ import annotations

import math

from life_engine.kernels import exponentials, logarithms
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import advance, checked_sub, fixed_int, get_int, high_product, mix, set_int
from life_engine.kernels.slots import BASE, KEY, PORTABLE, STREAM


@primitive
def _log(control: int, x: float) -> float:
    return logarithms.log(x) if fixed_int(control, PORTABLE) else math.log(x)


@primitive
def _exp(control: int, x: float) -> float:
    return exponentials.exp(x) if fixed_int(control, PORTABLE) else math.exp(x)


@primitive
def derive(key: int, part: int) -> int:
    """The key for one `part` of what `key` stands for. Different parts never get the same key."""
    derived: int = mix(advance(key, part))
    return derived


@primitive
def start_stream(control: int, base: int, part: int) -> None:
    """Start the stream for one `part` of what the key `base` stands for."""
    key = mix(advance(base, part))
    set_int(control, KEY, key)
    set_int(control, STREAM, key)


@primitive
def activate(control: int, agent_id: int) -> None:
    """Start the stream of the agent with `agent_id`, for the present phase and round."""
    start_stream(control, fixed_int(control, BASE), agent_id)


@primitive
def bits(control: int) -> int:
    """The next 64 random bits of the stream."""
    state = advance(get_int(control, STREAM), 1)
    set_int(control, STREAM, state)
    drawn: int = mix(state)
    return drawn


@primitive
def unit(control: int) -> float:
    """A uniform draw from [0, 1)."""
    return ((bits(control) >> 11) & 0x1FFFFFFFFFFFFF) * 1.1102230246251565e-16  # 53 bits over 2 ** 53


@primitive
def uniform(control: int, low: float, high: float) -> float:
    """A uniform draw between `low` and `high`."""
    return low + (high - low) * unit(control)


@primitive
def below(control: int, count: int) -> int:
    """A uniform draw of a whole number from 0 to just below `count`, which is known to be above 0."""
    drawn: int = high_product(bits(control), count)
    return drawn


@fallible
def integer(control: int, low: int, high: int) -> int:
    """A uniform draw of a whole number from `low` to just below `high`, which must be the greater."""
    if high <= low:
        raise ValueError("integer(low, high) needs low < high")
    offset: int = high_product(bits(control), checked_sub(high, low))
    return low + offset


@primitive
def normal(control: int, mean: float, deviation: float) -> float:
    """A normal draw with this `mean` and standard `deviation`, by Marsaglia's polar method."""
    while True:
        a, b = 2.0 * unit(control) - 1.0, 2.0 * unit(control) - 1.0
        square = a * a + b * b
        if 0.0 < square < 1.0:
            return mean + deviation * a * math.sqrt(-2.0 * _log(control, square) / square)


@fallible
def exponential(control: int, mean: float) -> float:
    """An exponential draw with this `mean`, which is 0 or more."""
    if not mean >= 0.0:
        raise ValueError("exponential(mean) needs a mean of 0 or more")
    return -mean * _log(control, 1.0 - unit(control))


@primitive
def lognormal(control: int, mu: float, sigma: float) -> float:
    """A draw whose logarithm is normal, with the mean `mu` and the standard deviation `sigma`."""
    return _exp(control, normal(control, mu, sigma))


@fallible
def triangular(control: int, low: float, mode: float, high: float) -> float:
    """A triangular draw from `low` to `high`, with its peak at `mode`, which lies between them."""
    if not low <= mode <= high:
        raise ValueError("triangular(low, mode, high) needs low <= mode <= high")
    share, span = unit(control), high - low
    if share * span < mode - low:
        return low + math.sqrt(share * span * (mode - low))
    return high - math.sqrt((1.0 - share) * span * (high - mode))


@fallible
def weibull(control: int, shape: float, scale: float) -> float:
    """A Weibull draw with this `shape` and `scale`, both above 0."""
    if not (shape > 0.0 and scale > 0.0):
        raise ValueError("weibull(shape, scale) needs both above 0")
    return scale * _exp(control, _log(control, exponential(control, 1.0)) / shape)


@kernel
def gamma(control: int, shape: float, scale: float) -> float:
    """A gamma draw with this `shape` and `scale`, both above 0, by the method of Marsaglia and Tsang."""
    if not (0.0 < shape < math.inf and scale > 0.0):
        raise ValueError("the shapes and scale of a gamma or beta distribution are above 0")
    if shape < 1.0:
        scale *= _exp(control, _log(control, 1.0 - unit(control)) / shape)
        shape += 1.0
    d = shape - 1.0 / 3.0
    while True:
        z = normal(control, 0.0, 1.0)
        root = 1.0 + z / math.sqrt(9.0 * d)
        cube = root * root * root
        if root > 0.0 and _log(control, 1.0 - unit(control)) < 0.5 * z * z + d * (1.0 - cube + _log(control, cube)):
            return scale * d * cube


@fallible
def beta(control: int, a: float, b: float) -> float:
    """A beta draw with the shapes `a` and `b`, both above 0."""
    first, second = gamma(control, a, 1.0), gamma(control, b, 1.0)
    return first / (first + second) if first + second > 0.0 else 1.0 if unit(control) * (a + b) < a else 0.0


@kernel
def binomial(control: int, trials: int, chance: float) -> int:
    """The number of successes in 0 or more `trials`, each of which succeeds with a `chance` from 0 to 1.

    Many trials are halved by drawing their median from a beta distribution, which is exact (Knuth).
    """
    if not (trials >= 0 and 0.0 <= chance <= 1.0):
        raise ValueError("binomial(trials, chance) needs 0 or more trials, and a chance from 0 to 1")
    successes = 0
    while trials > 24:
        rank = trials // 2 + 1
        median = beta(control, float(rank), float(trials + 1 - rank))
        if median >= chance:
            trials, chance = rank - 1, chance / median
        else:
            successes, trials, chance = successes + rank, trials - rank, (chance - median) / (1.0 - median)
    for _ in range(trials):
        successes += unit(control) < chance
    return successes


@kernel
def poisson(control: int, mean: float) -> int:
    """A Poisson draw with this `mean`, from 0 to below 1e15.

    A large mean is cut down by drawing the time of a late arrival from a gamma distribution (Knuth).
    """
    if not 0.0 <= mean < 1e15:
        raise ValueError("poisson(mean) needs a mean from 0 to 1e15")
    count = 0
    while mean > 24.0:
        arrivals = int(0.875 * mean)
        time = gamma(control, float(arrivals), 1.0)
        if time > mean:
            return count + binomial(control, arrivals - 1, mean / time)
        count, mean = count + arrivals, mean - time
    product, limit = unit(control), _exp(control, -mean)
    while product > limit:
        count, product = count + 1, product * unit(control)
    return count
