"""Saving estimators as versioned JSON, and loading them without running code."""
