# R's answers for parity_tests/differential. "mended" answers the same question in a way that avoids a fault.

attempt <- function(answer) tryCatch(answer, error = function(e) list(error = conditionMessage(e)))
or_none <- function(x) if (is.null(x)) numeric(0) else x

uniforms <- function(seed, n, low, high) {
  set.seed(seed)
  list(drawn = tail(runif(n, low, high), 5), `next` = runif(1))
}

draws <- function(seed, x, size, replace, prob) {
  set.seed(seed)
  untouched <- runif(1)
  set.seed(seed)
  answer <- attempt({
    drawn <- if (is.null(size)) sample(x, replace = replace, prob = prob) else sample(x, size, replace, prob)
    list(drawn = if (is.factor(drawn)) as.integer(drawn) else drawn, `next` = runif(1))
  })
  c(answer, list(mended = untouched))
}

# A constant number is mended by making it a class. The order of text decides the draw, so it is pinned.
split_by <- function(seed, y, split) {
  icuSetCollate(locale = "en_US")
  on.exit(icuSetCollate(locale = "default"))
  once <- function(y) attempt({
    set.seed(seed)
    rows <- unname(split(y))
    list(rows = if (is.matrix(rows) && ncol(rows) == 1) as.vector(rows) else rows, `next` = runif(1))
  })
  c(once(y), if (is.numeric(y) && length(unique(y)) == 1) list(mended = once(factor(y))))
}

partition <- function(seed, y, p, times, as_list, groups) {
  options <- c(list(p = p, times = times, list = as_list), groups = groups)
  split_by(seed, y, function(y) do.call(caret::createDataPartition, c(list(y), options)))
}

folds <- function(seed, y, k, as_list, train) split_by(seed, y, function(y) caret::createFolds(y, k, as_list, train))

with_names <- function(x, named) {
  if (!named) return(x)
  if (is.null(dim(x))) x <- cbind(x)
  `rownames<-`(x, paste0("row", seq_len(nrow(x))))
}

scaled <- function(x, center, by) {
  result <- scale(x, center, by)
  list(
    values = as.vector(result),
    center = or_none(attr(result, "scaled:center")), scale = or_none(attr(result, "scaled:scale"))
  )
}

distances <- function(x, method, p, named) {
  d <- dist(with_names(x, named), method, p = p)
  list(d = as.vector(d), labels = or_none(attr(d, "Labels")), square = as.vector(as.matrix(d)))
}

lower_triangle <- function(m, named) {
  d <- as.dist(with_names(m, named))
  list(d = as.vector(d), labels = or_none(attr(d, "Labels")))
}

tree <- function(m, method, members) {
  result <- hclust(as.dist(m), method, members)
  list(merge = as.vector(result$merge), height = result$height, order = result$order, method = result$method)
}

# A height is mended by giving the number of groups that it leaves.
groups <- function(m, method, k, h, named) {
  result <- hclust(as.dist(with_names(m, named)), method)
  cut <- function(...) attempt({
    found <- cutree(result, ...)
    list(groups = as.vector(found), names = or_none(rownames(as.matrix(found))))
  })
  if (!is.null(k)) return(cut(k = k, h = h))
  left <- nrow(m) - vapply(h, function(top) sum(cummax(result$height) <= top), 0)
  c(cut(h = h), list(mended = c(cut(k = left), list(height = result$height))))
}

# Awkward values are mended by cutting the ranks of the known ones.
cuts_of_ranks <- function(x, y) {
  distinct <- sort(unique(x))
  awkward <- length(distinct) < 2 || !all(is.finite(x)) || diff(range(x)) < 1e-14 * max(abs(x))
  awkward <- awkward || min(diff(distinct) / abs(distinct[-1]), na.rm = TRUE) < 1e-15
  if (!awkward || length(distinct) < 2) return(numeric(0))
  as.numeric(discretization::cutPoints(match(x, distinct)[!is.na(x)], y[!is.na(x)]))
}

cut_points <- function(x, y) {
  c(attempt(list(cuts = as.numeric(discretization::cutPoints(x, y)))), list(mended = cuts_of_ranks(x, y)))
}

mdlp <- function(x, y) {
  answer <- attempt({
    result <- discretization::mdlp(data.frame(x, y))
    list(cuts = if (is.character(result$cutp[[1]])) numeric(0) else result$cutp[[1]], bins = result$Disc.data$x)
  })
  c(answer, list(mended = cuts_of_ranks(x, y)))
}

bins <- function(X, disc, nbins) {
  list(bins = unlist(do.call(infotheo::discretize, c(list(X, disc), nbins = nbins)), use.names = FALSE))
}

measure <- function(name) function(arguments, method) {
  value <- do.call(getExportedValue("infotheo", name), c(arguments, method = method))
  setNames(list(as.vector(value)), method)
}
entropy <- measure("entropy")
mutinformation <- measure("mutinformation")
condentropy <- measure("condentropy")
condinformation <- measure("condinformation")
multiinformation <- measure("multiinformation")
interinformation <- measure("interinformation")

bits <- function(H) list(bits = infotheo::natstobits(H))

bayes <- function(x, y, formula, features, laplace, apriori, new, threshold, eps) {
  model <- if (is.null(formula)) {
    e1071::naiveBayes(x, y, laplace = laplace)
  } else {
    e1071::naiveBayes(as.formula(formula), cbind(x, y = y), laplace = laplace)
  }
  counts <- as.vector(model$apriori)
  if (!is.null(apriori)) model$apriori[] <- apriori
  list(
    counts = counts, features = names(model$tables),
    tables = unlist(lapply(model$tables, function(table) as.vector(t(table))), use.names = FALSE),
    class = match(as.character(predict(model, new, threshold = threshold, eps = eps)), model$levels),
    raw = as.vector(t(predict(model, new, type = "raw", threshold = threshold, eps = eps)))
  )
}

printed <- function(x, y) {
  lines <- capture.output(print(e1071::naiveBayes(x, y)))
  list(numbers = unlist(regmatches(lines, gregexpr("(?<![^ ])-?[0-9][0-9.e+-]*", lines, perl = TRUE))))
}

as_rds <- function(object) {
  path <- tempfile()
  on.exit(unlink(path))
  saveRDS(object, path)
  paste(readBin(path, "raw", file.size(path)), collapse = "")
}

saved <- function(x, y, new, laplace, binned) {
  if (binned) {
    cuts <- discretization::mdlp(data.frame(x[1:2], y))
    for (j in 1:2) {
      edges <- c(-Inf, if (is.numeric(cuts$cutp[[j]])) sort(cuts$cutp[[j]]), Inf)
      x[[j]] <- factor(cuts$Disc.data[[j]])
      new[[j]] <- factor(cut(new[[j]], edges, labels = FALSE))
    }
  }
  model <- e1071::naiveBayes(x, y, laplace = laplace)
  list(raw = as.vector(t(predict(model, new, type = "raw"))), files = c(as_rds(model), if (binned) as_rds(cuts)))
}

exported <- function(script, new, ...) {
  own <- new.env()
  eval(parse(text = script), own)
  list(raw = as.vector(t(own$snb_predict(new, "raw"))))
}

# `parity` calls R itself, and reports whether every stage agreed.
no_stage_differs <- function(...) list(identical = TRUE)
