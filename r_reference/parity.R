# R's side of `snb parity`, one short call at a time so that the caller can show progress and stop.
# It is sourced after sparse_nb.R.

# Call a function of this file by name. An error is an answer too.
attempt <- function(name, ...) {
  tryCatch(
    list(value = suppressMessages(suppressWarnings(get(name)(...)))),
    error = function(e) list(error = conditionMessage(e))
  )
}

# `f` with some of the functions that it calls replaced by results that are already known.
knowing <- function(f, ...) {
  known <- lapply(list(...), function(result) function(...) result)
  environment(f) <- list2env(known, parent = environment(f))
  f
}

# Evaluate `code` after set.seed with R's default generators, and leave the session's own stream as it was.
with_seed <- function(seed, code) {
  saved <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(if (is.null(saved)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", saved, globalenv()))
  set.seed(seed, kind = "Mersenne-Twister", sample.kind = "Rejection")
  code
}

coded <- function(codes, n_levels) factor(codes, levels = seq_len(n_levels))

frame <- function(...) data.frame(setNames(list(...), paste0("V", seq_len(...length()))))

column_mdlp <- function(v, y) {
  known <- !is.na(v)
  result <- discretization::mdlp(data.frame(v = v[known], y = y[known]))
  cuts <- result$cutp[[1]]
  list(cuts = if (is.numeric(cuts)) cuts else numeric(0), bins = replace(v, known, result$Disc.data[[1]]))
}

information <- function(bins) unname(infotheo::mutinformation(bins))

tree <- function(M) unclass(cluster_features(replace(M, is.na(M), 0), "average"))[c("merge", "height", "order")]

bayes <- function(bins, y, laplace) {
  model <- e1071::naiveBayes(bins, y, laplace = laplace)
  list(
    tables = unname(lapply(model$tables, function(table) unname(unclass(table)))),
    class = as.integer(predict(model, bins)), raw = unname(predict(model, bins, type = "raw"))
  )
}

# sparse_nb in four steps: the split, each column's cuts, the subsets, and their scores.
search_split <- function(y, seed) with_seed(seed, draw_validation(y, 1 / 3))

search_cuts <- function(v, y, validation) fit_cuts(list(v[-validation]), y[-validation])[[1]]

search_prepare <- function(x, y, seed, ...) {
  with_seed(seed, knowing(prepare_search, fit_cuts = setNames(list(...), names(x)))(x, y))
}

search_plan <- function(prepared) {
  list(
    validation = prepared$validation, M = unname(prepared$M), q = prepared$q, subsets = prepared$subsets,
    tree = unclass(prepared$tree)[c("merge", "height", "order")]
  )
}

search_score <- function(prepared, i, measures, y, laplace) {
  as.vector(score_subsets(prepared$subsets[i], measures, prepared$bins, y, prepared$validation, laplace))
}

search_choose <- function(prepared, x, y, scoring, constraints, laplace, measures, scores) {
  scores <- matrix(scores, ncol = length(measures), byrow = TRUE, dimnames = list(NULL, measures))
  fit <- knowing(sparse_nb, prepare_search = prepared, score_subsets = scores)(x, y, scoring, constraints, laplace)
  list(
    feasible = unname(fit$feasible), selected = match(fit$selected, names(x)),
    class = as.integer(predict.sparse_nb(fit, x))
  )
}
