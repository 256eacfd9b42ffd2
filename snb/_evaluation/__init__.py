"""Cross-validating classifiers, alone or side by side."""
