"""R's default random stream: the Mersenne Twister MT19937, with rejection sampling for `sample`.

The generator is written out here, and not taken from NumPy, so that kernels can draw from it.

References
----------
Matsumoto, M. and Nishimura, T. (1998). Mersenne Twister: a 623-dimensionally equidistributed uniform
pseudo-random number generator. ACM Transactions on Modeling and Computer Simulation 8(1), 3-30.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from snb._runtime.arrays import Floats, Ints, Unsigned
from snb._runtime.compiling import STEP, inner, inner_or, kernel_if_large
from snb._runtime.options import is_whole

# The parameters that define MT19937, each with its letter in Matsumoto and Nishimura.
_WORDS = 624  # n, the degree of the recurrence
_MIDDLE = 397  # m, the offset of its middle term
_TWIST = 0x9908B0DF  # a, the last row of the twist matrix
_LOW_BITS = 2**31 - 1  # the r = 31 bits taken from the following word
_HIGH_BIT = 2**31
_SHIFT_U, _SHIFT_S, _SHIFT_T, _SHIFT_L = 11, 7, 15, 18  # the tempering shifts
_MASK_B, _MASK_C = 0x9D2C5680, 0xEFC60000  # the tempering masks

# A state is an array (2 * 624 + 1,): the words, the same words tempered, and the position of the next output.
_POSITION = 2 * _WORDS

# `set.seed` takes the words from the congruential generator x -> 69069 x + 1 (mod 2**32), after 51 steps.
_SEED_MULTIPLIER = 69069
_SEED_STEPS_DISCARDED = 51
_WORD_MASK = 2**32 - 1

# For a word of 0, `runif` gives half of 1 / (2**32 - 1), that fraction being taken to 16 significant digits.
# The exact fraction would give the next double up.
_SMALLEST_UNIFORM = float(f"{1 / (2**32 - 1):.15e}") / 2

_BITS_PER_DRAW = 16  # `sample` uses only the upper half of each word
_LARGE_POPULATION = 10**7  # above this, `sample` takes up to half a population by rejecting repeats

DRAW_SECONDS = 12 * STEP
"""About how long a draw takes uncompiled."""


def _seeded_state(seed: int) -> Unsigned:
    """The state after `set.seed(seed)`. No output is ready, so the first draw renews the words.

    i steps of x -> a x + 1 give a^i x + (1 + a + ... + a^(i - 1)); 32-bit integers wrap round as they must.
    """
    factors = np.full(_SEED_STEPS_DISCARDED + _WORDS, _SEED_MULTIPLIER, dtype=np.uint32)
    powers = np.cumprod(factors, dtype=np.uint32)
    steps = powers * np.uint32(seed) + (np.cumsum(powers, dtype=np.uint32) - powers + np.uint32(1))
    state = np.zeros(_POSITION + 1, dtype=np.uint32)
    state[:_WORDS], state[_POSITION] = steps[_SEED_STEPS_DISCARDED:], _WORDS
    return state


@inner
def _recurrence(word: int, following: int, middle: int) -> int:
    """x[k + n] from x[k], x[k + 1] and x[k + m]: x[k + m] xor (top bit of x[k], rest of x[k + 1]) A.

    Multiplying by the twist matrix A is a shift to the right and, for an odd number, an xor with a.
    """
    joined = (word & _HIGH_BIT) | (following & _LOW_BITS)
    return middle ^ (joined >> 1) ^ (_TWIST if joined & 1 else 0)


def _renew_plainly(state: Unsigned) -> None:
    generator = np.random.MT19937(0)
    generator.state = {"bit_generator": "MT19937", "state": {"key": state[:_WORDS], "pos": _WORDS}}
    state[_WORDS:_POSITION] = generator.random_raw(_WORDS)
    state[:_WORDS], state[_POSITION] = generator.state["state"]["key"], 0


@inner_or(_renew_plainly)
def _renew(state: Unsigned) -> None:
    """Replace the 624 words by the next 624, and temper them into outputs.

    The recurrence is cut where an index wraps round, in place of indices modulo 624, and all words are
    tempered at once, so that the loops vectorise.
    """
    wrap = _WORDS - _MIDDLE
    for i in range(wrap):
        state[i] = _recurrence(state[i], state[i + 1], state[i + _MIDDLE])
    for i in range(_MIDDLE - 1):
        state[i + wrap] = _recurrence(state[i + wrap], state[i + wrap + 1], state[i])
    state[_WORDS - 1] = _recurrence(state[_WORDS - 1], state[0], state[_MIDDLE - 1])
    for i in range(_WORDS):
        y = np.int64(state[i])
        y ^= y >> _SHIFT_U
        y ^= (y << _SHIFT_S) & _MASK_B
        y ^= (y << _SHIFT_T) & _MASK_C
        state[_WORDS + i] = y ^ (y >> _SHIFT_L)
    state[_POSITION] = 0


@inner
def _next_word(state: Unsigned) -> Any:
    """The next 32-bit output, as an int64: numba makes a float of mixed signed and unsigned integers."""
    if state[_POSITION] == _WORDS:
        _renew(state)
    position = state[_POSITION]
    state[_POSITION] = position + 1
    return np.int64(state[_WORDS + position])


@inner
def uniform(state: Unsigned) -> float:
    """`runif(1)`: the next output over 2**32, but never 0."""
    word = _next_word(state)
    return word * 2.0**-32 if word else _SMALLEST_UNIFORM


@inner
def index_below(state: Unsigned, n: int) -> int:
    """`sample.int(n, 1) - 1`: draw numbers of ceil(log2(n)) bits until one is below `n`.

    Each number takes bits // 16 + 1 outputs, as in R, so even n = 1 advances the stream.
    """
    bits = 0
    while (1 << bits) < n:
        bits += 1
    while True:
        value = 0
        for _ in range(bits // _BITS_PER_DRAW + 1):
            value = (value << _BITS_PER_DRAW) | (_next_word(state) >> (32 - _BITS_PER_DRAW))
        value &= (1 << bits) - 1
        if value < n:
            return value


@kernel_if_large(lambda state, out: len(out) * DRAW_SECONDS)
def _fill_uniform(state: Unsigned, out: Floats) -> None:
    """Fill `out` (size,) with `runif(size)`."""
    for i in range(len(out)):
        out[i] = uniform(state)


@kernel_if_large(lambda state, n, out: 2 * len(out) * DRAW_SECONDS)
def _fill_indices(state: Unsigned, n: int, out: Ints) -> None:
    """Fill `out` (size,) with `sample.int(n, size, replace = TRUE)`, which counts from 1."""
    for i in range(len(out)):
        out[i] = index_below(state, n) + 1


def _next_words(state: Unsigned, count: int) -> Ints:
    """`_next_word`, `count` times."""
    parts = []
    while count:
        if state[_POSITION] == _WORDS:
            _renew(state)
        parts.append(state[_WORDS + state[_POSITION] : _POSITION][:count].astype(np.int64))
        state[_POSITION] += len(parts[-1])
        count -= len(parts[-1])
    return np.concatenate(parts)


def _take_plainly(state: Unsigned, pool: Ints, out: Ints) -> None:
    """Each round makes as many of `index_below`'s numbers as are sure to be needed with that many bits."""
    taken, left = 0, len(pool)
    while taken < len(out):
        bits = (left - 1).bit_length()
        count, n_words = min(len(out) - taken, left - 2**bits // 2), bits // _BITS_PER_DRAW + 1
        numbers = np.zeros(count, dtype=np.int64)
        for words in _next_words(state, count * n_words).reshape(count, n_words).T:
            numbers = (numbers << _BITS_PER_DRAW) | (words >> (32 - _BITS_PER_DRAW))
        for j in (numbers & (2**bits - 1)).tolist():
            if j < left:
                out[taken], pool[j] = pool[j], pool[left - 1]
                taken, left = taken + 1, left - 1


@kernel_if_large(lambda state, pool, out: 6 * len(out) * STEP, _take_plainly)
def _take_without_replacement(state: Unsigned, pool: Ints, out: Ints) -> None:
    """Fill `out` (size,) with a sample of `pool` (n,), which is overwritten.

    The last remaining item takes each drawn item's place, which gives R's order and costs O(1) a draw.
    """
    for i in range(len(out)):
        left = len(pool) - i
        j = index_below(state, left)
        out[i] = pool[j]
        pool[j] = pool[left - 1]


class RandomStream:
    """The numbers R gives after `set.seed(seed)`, with the default generators of R 3.6 and later."""

    def __init__(self, seed: int) -> None:
        if not is_whole(seed) or not -(2**31) < seed < 2**32:
            raise ValueError(f"a seed must be an integer that fits in 32 bits, not {seed!r}")
        self._state = _seeded_state(int(seed) & _WORD_MASK)

    def runif(self, n: int, min: float = 0.0, max: float = 1.0) -> Floats:
        """Draw `n` uniform numbers between `min` and `max`."""
        if not min <= max:
            raise ValueError(f"min ({min}) must not exceed max ({max})")
        out = np.zeros(n)
        if min < max:  # R draws nothing from an empty interval
            _fill_uniform(self._state, out)
        return min + (max - min) * out

    def sample(self, n: float, size: float | None = None, replace: bool = False) -> Ints:
        """Draw `size` of the integers 1 to `n`; by default, a permutation. Fractions are dropped."""
        size = n if size is None else size
        sparse = n > _LARGE_POPULATION and size <= n / 2  # R asks this before it drops the fractions
        n, size = int(n), int(size)
        if size > n and (not replace or n == 0):
            raise ValueError(f"size ({size}) is larger than the population ({n})")
        out = np.empty(size, dtype=np.int64)
        if replace:
            _fill_indices(self._state, n, out)
        elif sparse:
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
        from sklearn.utils import check_random_state

        return RandomStream(int(check_random_state(random_state).randint(2**31 - 1)))
    try:
        return RandomStream(random_state)
    except ValueError as error:
        raise ValueError(f"random_state: {error}") from None
