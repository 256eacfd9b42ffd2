"""R's default random stream: the Mersenne Twister, with rejection sampling for `sample`."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import inner, kernel

# The state is 624 words, then the same words tempered, then the position of the next one.
_WORDS = 624
_POSITION = 2 * _WORDS


@kernel
def _seeded(seed: int, state: Unsigned) -> None:
    for i in range(-51, _WORDS):  # R discards the first 51 steps of this congruential generator
        seed = (69069 * seed + 1) & 0xFFFFFFFF
        if i >= 0:
            state[i] = seed
    state[_POSITION] = _WORDS


@inner
def _twist(state: Unsigned) -> None:
    # Three loops in place of indices modulo 624, so that they vectorise.
    for i in range(227):
        y = (state[i] & 0x80000000) | (state[i + 1] & 0x7FFFFFFF)
        state[i] = state[i + 397] ^ (y >> 1) ^ ((y & 1) * 0x9908B0DF)
    for i in range(396):
        y = (state[i + 227] & 0x80000000) | (state[i + 228] & 0x7FFFFFFF)
        state[i + 227] = state[i] ^ (y >> 1) ^ ((y & 1) * 0x9908B0DF)
    y = (state[623] & 0x80000000) | (state[0] & 0x7FFFFFFF)
    state[623] = state[396] ^ (y >> 1) ^ ((y & 1) * 0x9908B0DF)
    for i in range(_WORDS):
        y = np.int64(state[i])
        y ^= y >> 11
        y ^= (y << 7) & 0x9D2C5680
        y ^= (y << 15) & 0xEFC60000
        state[_WORDS + i] = y ^ (y >> 18)
    state[_POSITION] = 0


@inner
def _word(state: Unsigned) -> Any:
    if state[_POSITION] == _WORDS:
        _twist(state)
    position = state[_POSITION]
    state[_POSITION] = position + 1
    return np.int64(state[_WORDS + position])


@inner
def uniform(state: Unsigned) -> float:
    """`runif(1)`, which is never 0."""
    word = _word(state)
    return word * 2.0**-32 if word else 0.5 * 2.328306437080797e-10


@inner
def index_below(state: Unsigned, n: int) -> int:
    """`sample.int(n, 1) - 1`: 16 bits a draw, cut to the bits `n` needs, until the value is below `n`."""
    bits = 0
    while (1 << bits) < n:
        bits += 1
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = (value << 16) | (_word(state) >> 16)
        value &= (1 << bits) - 1
        if value < n:
            return value


@kernel
def _fill_uniform(state: Unsigned, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = uniform(state)


@kernel
def _fill_indices(state: Unsigned, n: int, out: Ints) -> None:
    for i in range(len(out)):
        out[i] = index_below(state, n) + 1


@kernel
def _take_without_replacement(state: Unsigned, pool: Ints, out: Ints) -> None:
    for i in range(len(out)):
        left = len(pool) - i
        j = index_below(state, left)
        out[i] = pool[j]
        pool[j] = pool[left - 1]


def _count(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
        raise ValueError(f"{name} must be a non-negative integer, not {value!r}")
    return int(value)


class RandomStream:
    """The numbers R gives after `set.seed(seed)`, with the default generators of R 3.6 and later."""

    def __init__(self, seed: int) -> None:
        if isinstance(seed, bool) or not isinstance(seed, Integral) or not -(2**31) < seed < 2**32:
            raise ValueError(f"a seed must be an integer that fits in 32 bits, not {seed!r}")
        self._state: Unsigned = np.empty(_POSITION + 1, dtype=np.uint32)
        _seeded(int(seed) & 0xFFFFFFFF, self._state)

    def runif(self, n: int, min: float = 0.0, max: float = 1.0) -> Floats:
        """Draw `n` uniform numbers between `min` and `max`."""
        if not min <= max:
            raise ValueError(f"min ({min}) must not exceed max ({max})")
        out = np.zeros(_count(n, "n"))
        if min < max:  # R draws nothing from an empty interval
            _fill_uniform(self._state, out)
        return min + (max - min) * out

    def sample(self, n: int, size: int | None = None, replace: bool = False) -> Ints:
        """Draw `size` of the integers 1 to `n`; by default, a permutation."""
        n = _count(n, "n")
        size = n if size is None else _count(size, "size")
        if size > n and (not replace or n == 0):
            raise ValueError(f"size ({size}) is larger than the population ({n})")
        out = np.empty(size, dtype=np.int64)
        if replace:
            _fill_indices(self._state, n, out)
        elif n > 10**7 and size <= n / 2:  # here R draws with replacement and passes over repeats
            seen: dict[int, None] = {}
            while len(seen) < size:
                seen.update(dict.fromkeys(self.sample(n, size - len(seen), replace=True).tolist()))
            out[:] = list(seen)
        else:
            _take_without_replacement(self._state, np.arange(1, n + 1, dtype=np.int64), out)
        return out


def stream_for(random_state: Any) -> RandomStream:
    """The stream for scikit-learn's `random_state`; an integer is R's seed."""
    if isinstance(random_state, np.random.Generator):
        return RandomStream(int(random_state.integers(2**31)))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return RandomStream(int(check_random_state(random_state).randint(2**31 - 1)))
    try:
        return RandomStream(random_state)
    except ValueError as error:
        raise ValueError(f"random_state: {error}") from None
