"""The steps by which `subset_auc` ranks the validation rows: scores, groups, odds, order, near-ties."""
