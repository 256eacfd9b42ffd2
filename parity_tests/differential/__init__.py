"""Seeded cases over every function and option of snb.r, against R: python -m parity_tests.differential"""

from parity_tests.differential import bayes, binning, clustering, exchange, information, splits

SUBJECTS = [
    subject
    for module in (splits, clustering, binning, information, bayes, exchange)
    for subject in module.SUBJECTS
]
