"""A NumPy generator whose distributions are the engine's own, so that it draws the same on every machine."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels import exponentials, randomness, slots
from life_engine.kernels.jit import kernel
from life_engine.kernels.reductions import MAX_TERMS, SMALLEST_EXPONENT, add_up

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_NORMAL, _LOGNORMAL, _EXPONENTIAL, _GAMMA, _BETA, _WEIBULL = range(6)
_MOST_CHECKED = 100  # values of a parameter. Of more, only the extremes are


@kernel
def _fill(control: int, key: int, kind: int, first: Floats, second: Floats, out: Floats) -> None:
    for at in range(len(out)):
        randomness.start_stream(control, key, at)
        a, b = first[at], second[at]
        if kind <= _LOGNORMAL:
            out[at] = randomness.normal(control, a, b)
        elif a != a or b != b or a == 0.0 or b == 0.0:  # NumPy takes these
            out[at] = a * b
        elif kind == _EXPONENTIAL:
            out[at] = randomness.exponential(control, a)
        elif kind == _WEIBULL:
            out[at] = randomness.weibull(control, a, b)
        else:
            out[at] = randomness.gamma(control, a, b) if kind == _GAMMA else randomness.beta(control, a, b)
    if kind == _LOGNORMAL:  # in a loop of its own, in which the processor can work on several at once
        for at in range(len(out)):
            out[at] = exponentials.exp(out[at])


@kernel
def _fill_poisson(control: int, key: int, means: Floats, out: Ints) -> None:
    for at in range(len(out)):
        randomness.start_stream(control, key, at)
        out[at] = randomness.poisson(control, means[at])


@kernel
def _fill_binomial(control: int, key: int, trials: Ints, chances: Floats, out: Ints) -> None:
    for at in range(len(out)):
        randomness.start_stream(control, key, at)
        out[at] = randomness.binomial(control, trials[at], chances[at])


def _extremes(values: Any) -> Any:
    """What is enough to check of a parameter's `values`: the lowest, the highest, and NaN if there is one."""
    return np.array([np.fmin.reduce(values, None), np.fmax.reduce(values, None), np.min(values)])


def _checked_shape(method: Callable[..., Any], size: Any, *parameters: Any) -> tuple[int, ...]:
    """The shape of the result. NumPy's own `method` checks the parameters, and what it draws is dropped."""
    arrays, checked = [np.asarray(each) for each in parameters], parameters
    is_pairwise = method is _NumPy.uniform
    if max(each.size for each in arrays) > _MOST_CHECKED and not is_pairwise:
        checked = tuple(map(_extremes, arrays)) if all(a.size and a.dtype.kind in "iuf" for a in arrays) else checked
    method(np.random.default_rng(0), *checked)
    return np.broadcast_shapes(*map(np.shape, parameters)) if size is None else np.broadcast_shapes(size)


def _flat(values: Any, shape: tuple[int, ...], dtype: type[np.generic] = np.float64) -> NDArray[Any]:
    return np.broadcast_to(np.asarray(values, dtype), shape).ravel()


def _delivered(drawn: Any, dtype: Any, out: Any) -> Any:
    if out is None:
        return drawn if isinstance(drawn, float) else drawn.astype(dtype, copy=False)
    out[...] = drawn
    return out


_NumPy = np.random.Generator


class PortableGenerator(np.random.Generator):
    """The methods below take what NumPy's take. Those that draw whole numbers, choose or shuffle are portable already.

    NumPy's other distributions are left as they are, and can differ between machines.
    """

    is_portable = True

    def _run(self, fill: Callable[..., None], out: NDArray[Any], size: Any, *arguments: Any) -> Any:
        control = np.zeros(slots.PORTABLE + 1, np.int64)
        control[slots.PORTABLE] = 1
        fill(control.ctypes.data, int(self.integers(2**63)), *arguments, out.reshape(-1))
        return out.item() if size is None and not out.shape else out

    def _floats(self, kind: int, method: Callable[..., Any], size: Any, *parameters: Any) -> Any:
        shape = _checked_shape(method, size, *parameters)
        first, second, *_ = *parameters, 1.0
        return self._run(_fill, np.empty(shape), size, kind, _flat(first, shape), _flat(second, shape))

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        """Draws from `low` up to `high`, in an array of this `size`."""
        shape = _checked_shape(_NumPy.uniform, size, low, high)
        drawn = low + np.subtract(high, low, dtype=np.float64) * self.random(shape)
        return float(drawn) if size is None and not shape else drawn

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        """Normal draws with the mean `loc` and the deviation `scale`, in an array of this `size`."""
        return self._floats(_NORMAL, _NumPy.normal, size, loc, scale)

    def lognormal(self, mean: Any = 0.0, sigma: Any = 1.0, size: Any = None) -> Any:
        """Draws whose logarithms have this `mean` and the deviation `sigma`, in an array of this `size`."""
        return self._floats(_LOGNORMAL, _NumPy.lognormal, size, mean, sigma)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        """Exponential draws with the mean `scale`, in an array of this `size`."""
        return self._floats(_EXPONENTIAL, _NumPy.exponential, size, scale)

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        """Normal draws with the mean 0 and the deviation 1, in a new array of this `size` and `dtype`, or in `out`."""
        return _delivered(self.normal(size=size if out is None else out.shape), dtype, out)

    def standard_exponential(
        self, size: Any = None, dtype: Any = np.float64, method: str = "zig", out: Any = None
    ) -> Any:
        """Like `standard_normal` with `size`, `dtype` and `out`, for exponential draws. The `method` is ignored."""
        return _delivered(self.exponential(size=size if out is None else out.shape), dtype, out)

    def gamma(self, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
        """Gamma draws with this `shape` and `scale`, in an array of this `size`."""
        return self._floats(_GAMMA, _NumPy.gamma, size, shape, scale)

    def beta(self, a: Any, b: Any, size: Any = None) -> Any:
        """Beta draws with the shapes `a` and `b`, in an array of this `size`."""
        return self._floats(_BETA, _NumPy.beta, size, a, b)

    def weibull(self, a: Any, size: Any = None) -> Any:
        """Weibull draws with the shape `a` and the scale 1, in an array of this `size`."""
        return self._floats(_WEIBULL, _NumPy.weibull, size, a)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Any:
        """Poisson draws with the mean `lam`, which is below 1e15, in an array of this `size`."""
        shape = _checked_shape(_NumPy.poisson, size, lam)
        return self._run(_fill_poisson, np.empty(shape, np.int64), size, _flat(lam, shape))

    def binomial(self, n: Any, p: Any, size: Any = None) -> Any:
        """Numbers of successes in `n` trials with the chance `p`, in an array of this `size`."""
        shape = _checked_shape(_NumPy.binomial, size, n, p)
        return self._run(_fill_binomial, np.empty(shape, np.int64), size, _flat(n, shape, np.int64), _flat(p, shape))

    def multinomial(self, n: Any, pvals: Any, size: Any = None) -> Any:
        """How many of `n` things fall to each place, with the chances `pvals`, in an array of this `size`."""
        out = np.random.default_rng(0).multinomial(np.minimum(n, 0), pvals, size)  # checks them, and gives the shape
        counts, chances = np.broadcast_to(n, out.shape[:-1]), np.array(np.broadcast_to(pvals, out.shape), np.float64)
        for at in np.ndindex(counts.shape):
            others = chances[at][:-1]
            total, _, _ = add_up(others[first : first + MAX_TERMS].copy() for first in range(0, len(others), MAX_TERMS))
            chances[at][-1] = max(0.0, 1.0 - total / 2**SMALLEST_EXPONENT)
            out[at] = self._shares(int(counts[at]), chances[at])
        return out

    def _shares(self, count: int, weights: Floats) -> Ints:
        """Splits the things between two halves of the places again and again, so that few draws have many trials."""
        if len(weights) == 1:
            return np.array([count])
        left, right = weights[::2], np.append(weights[1::2], [0.0] * (len(weights) % 2))
        both = self._shares(count, sums := left + right)
        to_left = self.binomial(both, np.divide(left, sums, out=np.zeros(len(sums)), where=sums > 0))
        return np.stack([to_left, both - to_left], axis=1).reshape(-1)[: len(weights)]
