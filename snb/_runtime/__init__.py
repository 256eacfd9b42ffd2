"""What every part needs: compiling, threads, memory limits, progress, whole-file writes, option checks."""

import time

# A source file that changed after this moment may differ from the code that this process runs.
IMPORTED_AT = time.time()
