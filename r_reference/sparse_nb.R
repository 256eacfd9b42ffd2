# Sparse naive Bayes (Blanquero et al., 2021, Algorithm 1) on the original packages.
#
#   source("sparse_nb.R")
#   set.seed(1)
#   fit <- sparse_nb(iris[1:4], iris$Species, constraints = "recall:virginica > 0.8")
#   fit$selected
#   predict(fit, iris)
#
# SparseNB(random_state=1) makes the same split, draws the same subsets and selects the same features.

TIE <- 1e-12 # measures closer than this are equal

# Text is sorted by code point, as snb sorts it, so that the result does not depend on the locale.
as_factor <- function(v) {
  if (is.factor(v)) return(v)
  if (is.logical(v)) return(factor(v, levels = c(FALSE, TRUE)))
  factor(v, levels = sort(unique(v), method = "radix"))
}

# Step 1: a share of each class validates, and at least one row of it trains.
draw_validation <- function(y, fraction) {
  held <- lapply(split(seq_along(y), y), function(rows) {
    size <- min(floor(length(rows) * fraction + 0.5), length(rows) - 1)
    rows[sample.int(length(rows), size)]
  })
  sort(unlist(held, use.names = FALSE))
}

# Step 2. mdlp stops on missing values and on constant columns, so it is given neither.
fit_cuts <- function(x, y) {
  lapply(x, function(v) {
    if (!is.numeric(v)) return(NULL)
    known <- !is.na(v)
    if (length(unique(v[known])) < 2) return(numeric(0))
    cuts <- discretization::mdlp(data.frame(v = v[known], y = y[known]))$cutp[[1]]
    if (is.numeric(cuts)) sort(cuts) else numeric(0)
  })
}

apply_cuts <- function(x, cuts) {
  x[] <- Map(function(v, points) {
    if (is.null(points)) return(as_factor(v))
    factor(findInterval(v, points, left.open = TRUE) + 1, levels = seq_len(length(points) + 1))
  }, x, cuts)
  x
}

# Step 3: the largest mutual information within any one class.
dependence_matrix <- function(bins, y) {
  within <- lapply(split(bins, y), function(part) {
    m <- infotheo::mutinformation(part)
    replace(m, is.na(m), 0)
  })
  Reduce(pmax, within)
}

# Steps 4 and 5.
cluster_features <- function(M, linkage) {
  H <- if (max(M) > 0) (max(M) - M) / max(M) else array(1, dim(M))
  hclust(as.dist(H), method = linkage)
}

# Steps 5 and 6: feature numbers, one vector a subset, in the order drawn.
draw_subsets <- function(tree, n_cuts, n_draws, q) {
  p <- length(tree$order)
  n_cuts <- min(n_cuts, p - 1)
  merges <- 1 + ((seq_len(n_cuts) - 1) * (p - 2)) %/% max(n_cuts - 1, 1)
  at_cut <- function(done) {
    clusters <- split(seq_len(p), cutree(tree, k = p - done))
    combinations <- if (prod(lengths(clusters)) <= n_draws) {
      asplit(as.matrix(expand.grid(clusters)), 1)
    } else {
      replicate(n_draws, sapply(clusters, function(g) g[sample.int(length(g), 1)]), simplify = FALSE)
    }
    lapply(combinations, function(features) sort(as.integer(features[runif(length(features)) < q])))
  }
  unlist(lapply(merges, at_cut), recursive = FALSE, use.names = FALSE)
}

fit_bayes <- function(bins, y, laplace) {
  model <- e1071::naiveBayes(bins, y, laplace = laplace)
  # A class with no value of a feature has a row of NaN; give its levels equal probabilities.
  model$tables <- lapply(model$tables, function(table) replace(table, is.nan(table), 1 / ncol(table)))
  model
}

pair_auc <- function(score, positive) {
  n1 <- sum(positive)
  (sum(rank(score)[positive]) - n1 * (n1 + 1) / 2) / (as.numeric(n1) * sum(!positive))
}

# Hand and Till's AUC, which for two classes is the usual one.
multiclass_auc <- function(truth, probabilities) {
  if (nlevels(truth) == 2) return(pair_auc(probabilities[, 2], as.integer(truth) == 2))
  class <- as.integer(truth)
  pairs <- subset(expand.grid(a = unique(class), b = unique(class)), a != b)
  mean(mapply(function(a, b) {
    rows <- class %in% c(a, b)
    pair_auc(probabilities[rows, a], class[rows] == a)
  }, pairs$a, pairs$b))
}

# `name` is accuracy, balanced_accuracy, auc, recall:LABEL, precision:LABEL or f1:LABEL.
measure <- function(name, truth, predicted, probabilities) {
  confusion <- table(truth, predicted)
  hits <- diag(confusion)
  k <- match(sub("^[^:]*:", "", name), levels(truth))
  if (grepl(":", name) && is.na(k)) stop("no class has the label in ", name)
  unname(switch(sub(":.*", "", name),
    accuracy = sum(hits) / length(truth),
    balanced_accuracy = mean(hits / rowSums(confusion), na.rm = TRUE),
    auc = multiclass_auc(truth, probabilities),
    recall = hits[k] / sum(confusion[k, ]),
    precision = hits[k] / max(sum(confusion[, k]), 1),
    f1 = 2 * hits[k] / max(sum(confusion[k, ]) + sum(confusion[, k]), 1),
    stop("unknown measure ", name)
  ))
}

parse_constraint <- function(text) {
  parts <- regmatches(text, regexec("^(.*)>(=?)([^>]*)$", text))[[1]]
  list(measure = trimws(parts[2]), strict = parts[3] == "", floor = as.numeric(parts[4]))
}

# Step 9: one fit and one prediction a subset. The result has a row a subset and a column a measure.
score_subsets <- function(subsets, measures, bins, y, validation, laplace) {
  scores <- lapply(subsets, function(features) {
    model <- fit_bayes(bins[-validation, features, drop = FALSE], y[-validation], laplace)
    new <- bins[validation, features, drop = FALSE]
    predicted <- predict(model, new)
    probabilities <- if ("auc" %in% measures) predict(model, new, type = "raw")
    sapply(measures, measure, y[validation], predicted, probabilities)
  })
  do.call(rbind, scores)
}

# Steps 1 to 8: everything up to the subsets to try.
prepare_search <- function(x, y, linkage = "average", n_cuts = 100, n_draws = 25, q = NULL,
                           validation_fraction = 1 / 3) {
  validation <- draw_validation(y, validation_fraction)
  cuts <- fit_cuts(x[-validation, , drop = FALSE], y[-validation])
  bins <- apply_cuts(x, cuts)
  train <- bins[-validation, , drop = FALSE]
  M <- dependence_matrix(train, y[-validation])
  if (is.null(q)) q <- if (5 * sum(M > 0.1) >= length(M)) 0.4 else 0.6

  tree <- if (ncol(x) > 1) cluster_features(M, linkage)
  drawn <- if (ncol(x) > 1) draw_subsets(tree, n_cuts, n_draws, q)
  informative <- unname(which(sapply(train, function(v) length(unique(na.omit(v))) > 1)))
  subsets <- lapply(c(drawn, list(informative)), intersect, informative)
  subsets <- unique(subsets[lengths(subsets) > 0])
  list(validation = validation, cuts = cuts, bins = bins, M = M, q = q, tree = tree, subsets = subsets)
}

# `x` is a data frame in which numbers are binned and anything else is categorical; `...` goes to
# prepare_search.
sparse_nb <- function(x, y, scoring = "accuracy", constraints = character(), laplace = 0, ...) {
  y <- droplevels(as_factor(y))
  fit <- prepare_search(x, y, ...)
  if (length(fit$subsets) == 0) stop("no feature has more than one bin")

  floors <- lapply(constraints, parse_constraint)
  measures <- unique(c(scoring, vapply(floors, `[[`, "", "measure")))
  fit$scores <- score_subsets(fit$subsets, measures, fit$bins, y, fit$validation, laplace)
  fit$feasible <- rep(TRUE, length(fit$subsets))
  for (f in floors) {
    value <- fit$scores[, f$measure]
    fit$feasible <- fit$feasible & if (f$strict) value > f$floor + TIE else value >= f$floor - TIE
  }
  if (!any(fit$feasible)) stop("no subset meets the constraints")

  score <- fit$scores[, scoring]
  tied <- which(fit$feasible & score >= max(score[fit$feasible]) - TIE)
  best <- fit$subsets[[tied[which.min(lengths(fit$subsets)[tied])]]]
  fit$selected <- names(x)[best]
  fit$model <- fit_bayes(fit$bins[-fit$validation, best, drop = FALSE], y[-fit$validation], laplace)
  structure(fit, class = "sparse_nb")
}

predict.sparse_nb <- function(object, newdata, ...) {
  predict(object$model, apply_cuts(newdata[object$selected], object$cuts[object$selected]), ...)
}
