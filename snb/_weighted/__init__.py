"""The training of `SparseNBCV`: a naive Bayes with a weight for each feature, selected out of fold.

The score of row i for class k is `intercept[k] + sum_j weight[j] * log P(bin of x[i, j] | class k)`, with a
like term for each pair. `training.search` runs these steps in order:

1. folds.py         Say which rows train and which judge. planning.py makes that plan from weights, groups
                    and splits, and design_effect.py scales the weights to independent rows.
2. counts.py        Count each feature's bins by class: without each fold, and on all rows.
3. smoothing.py     Turn counts into smoothed estimates of P(bin | class).
4. tables.py        Choose each feature's bins and its treatment of missing values. fold_mdlp.py has MDLP.
5. screening.py     Keep as candidates the features that predict better than chance.
6. out_of_fold.py   Gather every row's scores from the tables that were fitted without it (steps 2 to 5).
                    scores.py looks them up, or written_out.py and row_products.py sum them as a matrix.
7. loss.py          The penalised log loss of the weighted scores, with its gradient and Hessian.
                    It is built on softmax.py and hessian_sample.py.
8. quadratic.py     Approximate that loss, to estimate the effect of adding or dropping a feature.
9. path.py          Forward selection, then backward elimination: the best submodel of each size.
10. grids.py        The bins on which a table or a pair is corrected, and the prior of a correction.
11. fold_models.py  A copy of the model for each fold, and Newton steps on its tables (fold_kernels.py).
12. pairs.py        Rank the pairs of features by the interaction left in the residuals.
13. joint.py        Correct the best submodel, and add features and pairs, while held-out rows gain.
    With `max_bins`, `monotone` or `special_values` (bin_options.py), rebinning.py then refits each candidate:
    refit.py and round_cuts.py work on parts.py's terms, and refitted_terms.py takes the place of step 15.
14. assessment.py   Set each candidate's decision offsets, measure it out of fold, and choose the size.
15. final_terms.py  Write the chosen tables, with their corrections, as terms of the public model.
16. final_offsets.py  Hold that model (selection.py) to the floors and the recall guarantee. If it misses a
                    floor, steps 15 and 16 are taken for the next best size.

A sparse table takes the same steps, with sums over its non-zeros: see the modules named sparse_*.py.
sparse_rows.py shortens a column for steps 2 to 4, and sparse_screening.py picks the columns for those steps
where there are too many.

constants.py has every tuned constant of these steps.
"""
