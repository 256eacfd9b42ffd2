"""The scikit-learn classes. They only wire the stages together."""
