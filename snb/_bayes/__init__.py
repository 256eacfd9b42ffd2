"""Naive Bayes under e1071's rules: count tables, one log-likelihood term a feature, prediction."""
