"""R's `set.seed`."""

from __future__ import annotations

from snb._rcompat.random import RandomStream
from snb.r._arguments import scalar


def set_seed(seed: int) -> RandomStream:
    """A generator whose `runif(n)` and `sample(n, size)` give what R's do after `set.seed(seed)`.

    Examples
    --------
    >>> from snb import r
    >>> r.set_seed(42).sample(10, 4)
    array([ 1,  5, 10,  8])
    """
    return RandomStream(scalar(seed))
