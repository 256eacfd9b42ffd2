# The whole method, by r_reference/sparse_nb.R.

method <- function(x, y, seed, options) {
  if (!is.null(options$constraints)) options$constraints <- unlist(options$constraints)
  set.seed(seed)
  fit <- tryCatch(do.call(sparse_nb, c(list(x, y), options)), error = identity)
  if (inherits(fit, "error")) return(list(refused = conditionMessage(fit)))
  list(
    validation = fit$validation, q = fit$q, merge = fit$tree$merge, height = fit$tree$height,
    subsets = fit$subsets, scores = fit$scores[, 1], feasible = fit$feasible, selected = fit$selected,
    class = as.integer(predict.sparse_nb(fit, x)), raw = predict.sparse_nb(fit, head(x, 10), type = "raw")
  )
}
