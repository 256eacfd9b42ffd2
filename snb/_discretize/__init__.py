"""Numeric columns as bins."""
