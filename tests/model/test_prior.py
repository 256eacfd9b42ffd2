import numpy as np
import pytest

from snb._model.model import prior_parts


@pytest.mark.parametrize(
    ("priors", "expected"), [(None, [0.25, 0, 0.75]), (np.array([0.5, 0, 0.5]), [0.5, 0, 0.5])]
)
def test_a_class_without_rows_has_the_prior_zero(priors, expected):
    counts, intercepts = prior_parts(np.array([2.5, 0, 7.5]), priors)
    prior = counts * np.exp(intercepts)
    np.testing.assert_allclose(prior / prior.sum(), expected)
