"""Comparing two fits of plain naive Bayes."""

import numpy as np

ROUNDING = 1e-12


def assert_same_model(found, expected, tables=0.0):
    """Tables agree to within `tables`, by default exactly, and Gaussian terms to rounding."""
    found, expected = found.model_, expected.model_
    assert found.schema == expected.schema
    assert found.classes.tolist() == expected.classes.tolist()
    assert found.factor_order.tolist() == expected.factor_order.tolist()
    assert found.class_counts.tolist() == expected.class_counts.tolist()
    np.testing.assert_array_equal(found.prior, expected.prior)
    for term, other in zip(found.terms, expected.terms, strict=True):
        assert term.features == other.features
        assert term.bins[0].labels == other.bins[0].labels
        np.testing.assert_allclose(term.rows, other.rows, rtol=0, atol=1 if tables else 0)
        np.testing.assert_allclose(term.probabilities, other.probabilities, rtol=tables)
        if other.mean is not None:
            size = np.abs(other.mean).max()
            np.testing.assert_allclose(term.mean, other.mean, rtol=ROUNDING, atol=ROUNDING * other.sd.max())
            np.testing.assert_allclose(term.sd, other.sd, rtol=ROUNDING, atol=size * np.finfo(float).eps)
            assert (term.sd == 0).tolist() == (other.sd == 0).tolist()
