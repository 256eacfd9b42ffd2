"""Candidate subsets of features, and their evaluation."""
