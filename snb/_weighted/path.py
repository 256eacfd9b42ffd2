"""The best fit found at each size: features are added one at a time, then dropped one at a time."""

from __future__ import annotations

import numpy as np

from snb._runtime.arrays import Floats, Ints, Mask
from snb._weighted.loss import Fit, Point
from snb._weighted.out_of_fold import Terms
from snb._weighted.quadratic import Quadratic, TiedQuadratic

_SCREENED = 256  # candidates whose gain is priced against the features in the fit
_POOL = 32  # of those, the ones followed until the next screening
_SMALL = 8  # up to this size the quadratic is rough, so several moves are tried
_SETTLED = 0.02  # nats


def _size(point: Point) -> int:
    return len(point.fit.features)


class _Walk:
    def __init__(self, terms: Terms, weighted: bool) -> None:
        self._kind = Quadratic if weighted else TiedQuadratic
        self._useful = terms.useful
        self.point = Point(terms, np.empty(0, dtype=np.int64), np.empty(0), terms.log_prior)
        self.best = {0: self.point.fit}

    def _candidates(self) -> Ints:
        if len(self._useful) <= _SCREENED:
            return self._useful
        others = np.setdiff1d(self._useful, self.point.fit.features)
        slopes = self.point.slope(others)[1] / np.sqrt(self.point.terms.energy[others])
        return np.union1d(others[np.argsort(slopes, kind="stable")[:_SCREENED]], self.point.fit.features)

    def _screen(self) -> Quadratic:
        quadratic = self._kind(self.point, self._candidates())
        kept = quadratic.active
        kept[np.argsort(-quadratic.gains(), kind="stable")[: _POOL + _size(self.point) // 4]] = True
        quadratic.narrow(kept)
        return quadratic

    def _step(self, quadratic: Quadratic, chosen: Mask, ceiling: float) -> Point:
        """Newton's step on the `chosen` features, shortened until the loss is below `ceiling`."""
        weights = quadratic.solve(chosen)
        for share in (1, 0.4, 0.1):
            point = quadratic.towards(weights, share)
            if point.fit.loss < ceiling:
                break
        return point

    def _settle(self, point: Point) -> Point:
        """Newton's method on the features that `point` has."""
        for _ in range(25):
            quadratic = self._kind(point, point.fit.features)
            better = self._step(quadratic, quadratic.active, point.fit.loss + _SETTLED)
            gain = point.fit.loss - better.fit.loss
            point = better if gain > 0 else point
            if gain < _SETTLED + 1e-3 * point.fit.loss:
                break
        return point

    def _move(self, quadratic: Quadratic, prices: Floats, adding: bool) -> bool:
        """Add or drop the feature with the lowest price, if there is one."""
        before, points = self.point.fit.loss, []
        for position in np.argsort(prices, kind="stable")[: 3 if _size(self.point) < _SMALL else 1]:
            if prices[position] < np.inf:
                chosen = quadratic.active
                chosen[position] = adding
                point = self._step(quadratic, chosen, before if adding else np.inf)
                rough = _size(point) <= _SMALL or abs(before - point.fit.loss) > 0.02 * before
                points.append(self._settle(point) if rough else point)
        if not points:
            return False
        self.point = min(points, key=lambda point: point.fit.loss)
        fit, size = self.point.fit, _size(self.point)
        if size not in self.best or fit.loss < self.best[size].loss:
            self.best[size] = fit
        return True

    def grow(self, most: int) -> None:
        """Add features until the criterion has long stopped falling."""
        lowest, idle = self.point.fit.charged, 0
        while True:
            quadratic = self._screen()
            for turn in range(1 + _size(self.point) // 6):
                if idle > 3 + _size(self.point) // 10 or _size(self.point) >= most:
                    return
                if turn:
                    quadratic.centre(self.point)
                if not self._move(quadratic, -quadratic.gains(), adding=True):
                    if not turn:
                        return
                    break
                idle = 0 if self.point.fit.charged < lowest - _SETTLED else idle + 1
                lowest = min(lowest, self.point.fit.charged)

    def shrink(self) -> None:
        """Drop features one at a time, which finds those that later ones made redundant."""
        while _size(self.point) > 1:
            quadratic = self._kind(self.point, self.point.fit.features)
            for turn in range(1 + _size(self.point) // 6):
                if turn:
                    quadratic.centre(self.point)
                if not self._move(quadratic, quadratic.costs(), adding=False):
                    return


def best_fits(terms: Terms, weighted: bool, budget: int | None) -> list[Fit]:
    """One fit for each size from 0, up to `budget` or to a little past where features stop paying."""
    budget = len(terms.cells) if budget is None else budget
    walk = _Walk(terms, weighted)
    walk.grow(most=2 * budget + 4)
    walk.shrink()
    return [walk.best[size] for size in sorted(walk.best) if size <= budget]
