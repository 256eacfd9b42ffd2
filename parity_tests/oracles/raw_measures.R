# The five raw-value dependence measures, for a matrix with a column a feature.

# mine reports 0 when its first argument, but not its second, has a variance under var.thr.
mic_of <- function(x, y) {
  if (var(x) > 0 && var(x) < 1e-5) minerva::mine(x, y, var.thr = 0)$MIC else minerva::mine(x, y)$MIC
}

# Pair by pair: dcor takes no missing value, and mine drops a matrix's incomplete rows for every pair.
each_pair <- function(x, measure) {
  pairs <- which(upper.tri(diag(ncol(x)), diag = TRUE), arr.ind = TRUE)
  mapply(function(i, j) {
    both <- !is.na(x[, i]) & !is.na(x[, j])
    measure(x[both, i], x[both, j])
  }, pairs[, 1], pairs[, 2], USE.NAMES = FALSE)
}

measures <- function(x, names) {
  upper <- function(square) square[upper.tri(square, diag = TRUE)]
  sapply(unlist(names), simplify = FALSE, function(name) suppressWarnings(switch(name,
    pearson = upper(cor(x, use = "pairwise.complete.obs")),
    spearman = upper(cor(x, use = "pairwise.complete.obs", method = "spearman")),
    hoeffding = upper(Hmisc::hoeffd(x)$D),
    mic = each_pair(x, mic_of),
    dcor = each_pair(x, energy::dcor))))
}
