# Boruta's verdicts when every importance is given: the features' own, and one for the shadows of each round.

rounds <- function(importances, shadows, max_runs) {
  names(importances) <- paste0("v", seq_along(importances))
  x <- as.data.frame(lapply(importances, function(value) 1:4))
  round <- 0
  scripted <- function(x, y, ...) {
    round <<- round + 1
    ifelse(names(x) %in% names(importances), importances[names(x)], shadows[round])
  }
  result <- Boruta::Boruta(x, factor(c(1, 1, 2, 2)), maxRuns = max_runs, getImp = scripted)
  list(decisions = tolower(result$finalDecision))
}
