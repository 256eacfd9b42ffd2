import itertools

import numpy as np
import pytest

import snb
from snb._binning.fine import fine_cuts
from snb._binning.mdlp import LOWEST, Mdlp

NEXT = np.nextafter(LOWEST, 0)
SIZES = [np.inf, -LOWEST, -NEXT, -np.nextafter(NEXT, 0), 2.0**53, 1.0, 5e-324]
EXTREMES = sorted([0.0, *SIZES, *(-size for size in SIZES)])


def test_the_cut_above_minus_infinity_is_finite_if_it_can_be():
    assert fine_cuts(np.array([-np.inf, NEXT])).tolist() == [LOWEST]
    assert fine_cuts(np.array([-np.inf, LOWEST])).tolist() == []


def test_a_finite_cut_parts_every_other_pair_of_extremes():
    mdlp = Mdlp(np.repeat([0, 1], 10), 2)
    for below, above in list(itertools.combinations(EXTREMES, 2))[1:]:
        (cut,) = fine_cuts(np.array([below, above]))
        assert np.isfinite(cut)
        assert below <= cut < above
        assert mdlp.cut_points(np.repeat([[below, above]], 10, axis=1))[0].tolist() == [cut]


@pytest.mark.parametrize("above", [LOWEST, NEXT])
def test_mdlp_parts_minus_infinity_from_the_lowest_numbers(tmp_path, above):
    X, y = np.repeat([[-np.inf], [above]], 10, axis=0), np.repeat([0, 1], 10)
    snb.NaiveBayes(discretize=True).fit(X, y).save(tmp_path / "m.json")
    assert snb.load(tmp_path / "m.json").predict(X).tolist() == y.tolist()
