# The parts of the rivals that R packages can answer for. caret takes only numbers, so factors go as codes.

roc_importance <- function(x, y, ...) {
  apply(caret::filterVarImp(as.data.frame(data.matrix(x)), y), 1, max)
}

importance <- function(x, y) list(importance = roc_importance(x, y))

boruta <- function(x, y, seed) {
  set.seed(seed)
  result <- Boruta::Boruta(x, y, getImp = roc_importance)
  list(decisions = tolower(result$finalDecision))
}

# A feature's K coefficients have the weight sqrt(K) in the group penalty of msgl's model, and 1 in glmnet's.
lasso <- function(x, y, penalty, grouped) {
  lambda <- penalty * if (grouped) sqrt(nlevels(y)) else 1
  fit <- glmnet::glmnet(
    as.matrix(x), y,
    family = "multinomial", type.multinomial = if (grouped) "grouped" else "ungrouped",
    lambda = lambda * c(8, 4, 2, 1), thresh = 1e-20, maxit = 1e7
  )
  used <- Reduce(`|`, lapply(fit$beta, function(beta) beta[, 4] != 0))
  list(probabilities = predict(fit, as.matrix(x), type = "response")[, , 4], selected = which(used))
}
