"""Install the rpy2 that fits this machine's R, if it has one: python -m parity_tests.install_rpy2"""

import subprocess
import sys

from snb.r._bridge import r_version, rpy2_requirement

if __name__ == "__main__":
    version = r_version()
    if version is None:
        print("R is not on the PATH, so rpy2 is not installed")
    else:
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", rpy2_requirement(version)], check=True)
