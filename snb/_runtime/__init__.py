"""What every part needs: compiling, threads, memory limits, progress, whole-file writes, option checks."""
