# Make the models in this folder, each with new rows and R's posteriors for them, by the real packages.
#
#   Rscript make.R

library(e1071)
set.seed(1)

loans <- function(n) {
  y <- factor(sample(c("repaid", "late", "d\u00e9faut"), n, TRUE), c("repaid", "late", "d\u00e9faut"))
  k <- as.integer(y)
  data.frame(
    income = round(10 * k + rnorm(n, sd = 4), 1), age = as.integer(30 + 8 * k + rnorm(n, sd = 5)),
    noise = round(runif(n), 2), owner = runif(n) < k / 4,
    town = sample(c("C\u00e1diz", "Lyon", "None"), n, TRUE),
    grade = factor(c("low", "mid", "high")[pmin(3, k + rbinom(n, 1, 0.3))], c("low", "mid", "high", "unused")), y
  )
}
train <- loans(90)
new <- loans(20)[-7]
for (j in seq_along(new)) new[j, j] <- NA
new$town[10] <- "Oslo"

posteriors <- list()
keep <- function(name, model, shown = new) {
  saveRDS(model, paste0(name, ".rds"))
  raw <- suppressWarnings(predict(model, shown, type = "raw"))
  posteriors[[name]] <<- list(levels = model$levels, raw = raw, class = as.character(predict(model, shown)))
}
bin <- function(x, result, convert) {
  for (j in seq_along(result$cutp)) {
    name <- names(result$Disc.data)[j]
    cuts <- if (is.numeric(result$cutp[[j]])) sort(result$cutp[[j]])
    x[[name]] <- convert(x[[name]], cuts)
  }
  x
}
number <- function(v, cuts) findInterval(v, cuts, left.open = TRUE) + 1L
level <- function(v, cuts) factor(number(v, cuts))
interval <- function(v, cuts) cut(v, c(-Inf, cuts, Inf))

keep("mixed", naiveBayes(train[-7], train$y))
keep("formula", naiveBayes(y ~ age + owner + town + grade, train, laplace = 1))
prior <- naiveBayes(train[-7], train$y)
prior$apriori[] <- c(0.5, 0.3, 0.2)
keep("prior", prior)

# mdlp on three of the columns; it finds no cut in `noise`.
cuts <- discretization::mdlp(train[c("noise", "age", "income", "y")])
stopifnot(identical(cuts$cutp[[1]], "All"))
saveRDS(cuts, "mdlp.rds")
binned <- naiveBayes(bin(train, cuts, level)[-7], train$y)
keep("binned", binned, bin(new, cuts, level))
keep("intervals", naiveBayes(y ~ ., bin(train, cuts, interval)), bin(new, cuts, interval))
keep("integers", naiveBayes(y ~ ., cuts$Disc.data), bin(new, cuts, number))
keep("some_integers", naiveBayes(y ~ ., cuts$Disc.data[1:60, ]), bin(new, cuts, number))
poor <- droplevels(bin(train, cuts, level)[train$income < cuts$cutp[[3]][2], c("income", "age", "y")])
keep("fewer_bins", naiveBayes(y ~ ., poor), bin(new, cuts, level))
save(binned, cuts, file = "workspace.RData")

# mdlp lists these cuts out of order.
steps <- data.frame(x = c(0, 0.1, 1, 1.1, 2, 2.1), y = factor(c(0, 0, 1, 1, 2, 2)))
unsorted <- discretization::mdlp(steps)
stopifnot(is.unsorted(unsorted$cutp[[1]]))
saveRDS(unsorted, "unsorted_mdlp.rds")
saveRDS(naiveBayes(data.frame(x = factor(unsorted$Disc.data$x)), steps$y), "unsorted.rds")
saveRDS(discretization::mdlp(cbind(x = steps$x, y = as.integer(steps$y))), "matrix_mdlp.rds")

saveRDS(naiveBayes(Survived ~ ., Titanic), "table.rds")
gaps <- data.frame(x = addNA(factor(c("u", "v", NA, "u"))), z = factor(c("p", "q", NA, NA)))
saveRDS(naiveBayes(gaps, factor(c("a", "a", "b", "b"), c("b", "empty", "a"))), "gaps.rds")
saveRDS(naiveBayes(data.frame(x = c(1, 2, 3)), c("a", "a", "b")), "lone_value.rds")
saveRDS(naiveBayes(data.frame(day = as.Date("2020-01-01") + 0:1), c("a", "b")), "dates.rds")
saveRDS(new, "new.rds")
jsonlite::write_json(list(new = new, posteriors = posteriors), "expected.json", digits = I(17), na = "null")
