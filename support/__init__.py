"""What the tests, the parity tests and the benchmarks share. It is not installed with snb."""
