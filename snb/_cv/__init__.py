"""The cross-validated search: weights and decision offsets from out-of-fold terms."""
