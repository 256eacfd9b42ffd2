# Seconds for each stage of r_reference/sparse_nb.R. A stage that would pass `cap` seconds is timed on an
# even sample of its work and scaled up; its second number is then 1.

seconds <- function(code) system.time(code, gcFirst = FALSE)[["elapsed"]]

# Runs `work` on the items in a shuffled order until the cap, and scales by each item's `weight`.
capped <- function(items, work, cap, weight = rep(1, length(items))) {
  spent <- 0
  done <- integer()
  for (i in sample(seq_along(items))) {
    spent <- spent + seconds(work(items[[i]]))
    done <- c(done, i)
    if (spent > cap) break
  }
  c(spent * sum(weight) / sum(weight[done]), length(done) < length(items))
}

# `cuts` and `subsets` come from snb, which the parity suite shows to be R's, so that a capped stage does
# not hold up the next.
time_stages <- function(x, y, validation, cuts, subsets, cap) {
  set.seed(1)
  train <- x[-validation, , drop = FALSE]
  bins <- apply_cuts(x, cuts)
  list(
    mdlp = capped(names(x), function(name) fit_cuts(train[name], y[-validation]), cap),
    information = capped(split(bins[-validation, ], y[-validation]), infotheo::mutinformation, cap),
    search = capped(
      subsets, function(s) score_subsets(list(s), "accuracy", bins, y, validation, 0), cap, lengths(subsets)
    )
  )
}

time_fit <- function(x, y) {
  set.seed(1)
  spent <- seconds(fit <- sparse_nb(x, y))
  list(seconds = spent, selected = fit$selected)
}

time_hclust <- function(n) {
  d <- structure(runif(n * (n - 1) / 2), Size = n, class = "dist")
  repeats <- ceiling(4e6 / n^2)
  list(seconds = seconds(for (i in seq_len(repeats)) hclust(d, "average")) / repeats)
}
