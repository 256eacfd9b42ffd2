import os

# Times are of warm code. Otherwise a kernel might be compiled in a timed run, once its small calls add up.
os.environ.setdefault("SNB_COMPILE", "always")
