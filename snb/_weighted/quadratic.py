"""The loss near a point as a quadratic in the weights, which prices adding and dropping a feature."""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted.loss import Point


class Quadratic:
    """w' G w / 2 - c' w over the weights of a `pool` of features, with the bases at their best.

    G is kept while `centre` moves the point, as it changes slowly and costs the most.
    """

    def __init__(self, point: Point, pool: Ints) -> None:
        hessian, n = point.curvature(pool), point.terms.n_classes
        self.pool = pool
        self._inverse = np.linalg.inv(hessian[:n, :n])
        self._coupling = self._inverse @ hessian[:n, n:]
        self.G = hessian[n:, n:] - hessian[n:, :n] @ self._coupling
        self.centre(point)

    def centre(self, point: Point) -> None:
        self.point, self.weights = point, point.weights_of(self.pool)
        in_bases, in_weights = point.slope(self.pool)
        self._base_step = -self._inverse @ in_bases
        self.c = self.G @ self.weights - in_weights + in_bases @ self._coupling

    def narrow(self, kept: Mask) -> None:
        self.pool, self.weights, self.c = self.pool[kept], self.weights[kept], self.c[kept]
        self.G, self._coupling = self.G[np.ix_(kept, kept)], self._coupling[:, kept]

    @property
    def active(self) -> Mask:
        return self.weights > 0

    def towards(self, weights: Floats, share: float = 1.0) -> Point:
        """The point `share` of the way to `weights` and their best bases."""
        step = weights - self.weights
        base = self.point.fit.base + share * (self._base_step - self._coupling @ step)
        reached = self.weights + share * step
        return Point(self.point.terms, self.pool[reached > 0], reached[reached > 0], base)

    def solve(self, chosen: Mask) -> Floats:
        """The best weights that are positive within `chosen`, or else 0."""
        free, weights = np.flatnonzero(chosen), np.zeros(len(chosen))
        while len(free):
            found = np.linalg.solve(self.G[np.ix_(free, free)], self.c[free])
            if found.min() > 0:
                weights[free] = found
                break
            free = np.delete(free, found.argmin())
        return weights

    def gains(self) -> Floats:
        """How far the loss would fall on adding each feature; -inf for those that cannot be added."""
        active = self.active
        across = self.G[active]
        explained = np.linalg.inv(across[:, active]) @ across
        pull = self.c - self.c[active] @ explained
        room = np.maximum(self.G.diagonal() - np.einsum("ij,ij->j", across, explained), 1e-9)
        return np.where(active | (pull <= 1e-9), -np.inf, pull**2 / (2 * room))

    def costs(self) -> Floats:
        """How far the loss would rise on dropping each feature; inf for those not in the fit."""
        active, out = self.active, np.full(len(self.pool), np.inf)
        inverse = np.linalg.inv(self.G[np.ix_(active, active)])
        out[active] = np.maximum(inverse @ self.c[active], 0) ** 2 / (2 * inverse.diagonal())
        return out


class TiedQuadratic(Quadratic):
    """The same for a plain subset m, whose features share one weight: it saves (c'm)^2 / (2 m'Gm)."""

    def solve(self, chosen: Mask) -> Floats:
        if not chosen.any():
            return np.zeros(len(chosen))
        shared = self.c[chosen].sum() / self.G[np.ix_(chosen, chosen)].sum()
        return chosen * max(shared, self.weights.max() / 4)

    def towards(self, weights: Floats, share: float = 1.0) -> Point:
        """As a part of the way would untie the weights, the subset changes at once."""
        now = self.weights.max(initial=0)
        if not now:
            return super().towards(weights, share)
        return super().towards((weights > 0) * (now + share * (weights.max() - now)))

    def _savings(self, sign: int) -> Floats:
        active = self.active
        across = self.G[active].sum(axis=0)
        pull, room = self.c[active].sum(), across[active].sum()
        after = np.maximum(pull + sign * self.c, 0) ** 2 / np.maximum(
            room + 2 * sign * across + self.G.diagonal(), 1e-9
        )
        return (after - max(pull, 0) ** 2 / max(room, 1e-9)) / 2

    def gains(self) -> Floats:
        useless = self.active | (np.abs(self.c) <= 1e-9) | (self.c + self.c[self.active].sum() <= 1e-9)
        return np.where(useless, -np.inf, self._savings(1))

    def costs(self) -> Floats:
        return np.where(self.active, -self._savings(-1), np.inf)
