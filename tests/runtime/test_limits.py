import subprocess
import sys

import numpy as np
import pytest

from snb import SparseNB


def test_too_many_features_are_refused_with_the_reason():
    with pytest.raises(ValueError, match=r"20,001 features and the limit is 20,000.* 4\.8 GB"):
        SparseNB().fit(np.zeros((4, 20_001)), [0, 0, 1, 1])


def test_too_many_classes_are_refused():
    with pytest.raises(ValueError, match="1,001 classes and the limit is 1,000"):
        SparseNB().fit(np.zeros((1001, 1)), np.arange(1001))


def test_an_absurd_number_of_draws_is_refused(loans):
    with pytest.raises(ValueError, match=r"n_draws=.* needs about"):
        SparseNB(n_draws=10**12).fit(*loans)


CAPPED = """
import re, resource, numpy, snb
model = snb.SparseNB()
used = int(re.search(r"VmSize:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, used + 10**9))
try:
    model.fit(numpy.zeros((4, 15_000)), [0, 0, 1, 1])
except ValueError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_memory_cap_gives_a_refusal_not_a_crash():
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, check=True)
    assert "15,000 features needs about 2.70 GB of memory" in done.stdout
