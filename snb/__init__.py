"""Sparse naive Bayes with R's exact answers."""
