# Each stage on R's own functions.

mdlp <- function(x, y) {
  result <- discretization::mdlp(data.frame(x, y))
  list(cutp = result$cutp, bins = unname(as.list(result$Disc.data[seq_along(result$cutp)])))
}

cut_points <- function(x, y) list(cuts = as.numeric(discretization::cutPoints(x, y)))

information <- function(x) {
  answers <- lapply(c(emp = "emp", mm = "mm", sg = "sg", shrink = "shrink"), function(method) {
    list(
      joint = infotheo::entropy(x, method),
      pair = infotheo::mutinformation(x[[1]], x[-1], method),
      matrix = infotheo::mutinformation(x, method = method)
    )
  })
  c(answers[-1], list(emp = answers$emp[1:2], exact = answers$emp$matrix))
}

information_matrix <- function(x) list(exact = infotheo::mutinformation(x))

tree <- function(d, method, h) {
  n <- (1 + sqrt(1 + 8 * length(d))) / 2
  result <- hclust(structure(d, Size = n, class = "dist"), method)
  list(
    merge = result$merge, height = result$height, order = result$order,
    by_count = cutree(result, k = unique(pmin(c(1, 2, 3, 5, n), n))),
    by_height = if (is.unsorted(result$height)) numeric(0) else cutree(result, h = c(h, result$height[n %/% 2]))
  )
}

bayes <- function(x, y, laplace, new) {
  model <- e1071::naiveBayes(x, y, laplace = laplace)
  list(
    apriori = as.vector(model$apriori),
    tables = unname(lapply(model$tables, unclass)),
    class = as.character(predict(model, new)),
    raw = predict(model, new, type = "raw")
  )
}

stream <- function(seed, n, size) {
  set.seed(seed)
  list(
    first = runif(3), sample = sample(n, size), replaced = sample(n, 4, replace = TRUE),
    later = tail(runif(700, -1, 3), 2)
  )
}

auc <- function(y, probabilities) {
  colnames(probabilities) <- levels(y)
  if (nlevels(y) > 2) return(list(auc = as.numeric(pROC::multiclass.roc(y, probabilities)$auc)))
  list(auc = as.numeric(pROC::auc(y, probabilities[, 2], levels = levels(y), direction = "<")))
}

# Every stage in turn on a whole table, with the posteriors of the rows in `shown`.
pipeline <- function(x, y, shown) {
  numeric <- vapply(x, is.numeric, TRUE)
  cutp <- list()
  if (any(numeric)) {
    result <- discretization::mdlp(data.frame(x[numeric], y))
    cutp <- result$cutp
    x[numeric] <- lapply(result$Disc.data[seq_along(cutp)], factor)
  }
  M <- infotheo::mutinformation(x)
  trees <- lapply(c("ward.D", "single", "complete", "average", "mcquitty", "median", "centroid", "ward.D2"),
    function(method) unclass(hclust(as.dist((max(M) - M) / max(M)), method))[c("merge", "height", "order")]
  )
  model <- e1071::naiveBayes(x, y)
  list(
    cutp = cutp, bins = unname(lapply(x[numeric], as.integer)), exact = M,
    mm = infotheo::mutinformation(x, method = "mm"), sg = infotheo::mutinformation(x, method = "sg"),
    shrink = infotheo::mutinformation(x[sapply(x, function(v) length(unique(v))) > 1], method = "shrink"),
    trees = trees, class = as.integer(predict(model, x)), raw = predict(model, x[shown, ], type = "raw")
  )
}
