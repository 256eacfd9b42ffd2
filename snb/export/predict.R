# ---- Prediction: the same in every exported model ----

# Where each feature stands in `given`: by its name, or by what read.csv makes of its name.
snb_positions <- function(given, model) {
  used <- vapply(model$features, `[[`, "", "name")
  given <- snb_text(given)
  if (!is.null(model[["headerless"]]) && identical(given, paste0("V", seq_along(given)))) {
    # Without a header, columns are named by their places, which shift if the class's column is left out.
    widths <- lengths(model$headerless)
    if (!length(given) %in% widths) {
      stop("newdata has no column names, so it needs ", paste(widths, collapse = " or "), " columns", call. = FALSE)
    }
    given <- model$headerless[[match(length(given), widths)]]
  }
  as_read <- model$columns
  if (!any(unlist(l10n_info()[c("MBCS", "Latin-1")]))) Encoding(as_read) <- "unknown" # the C locale sees bytes
  mangled <- snb_text(make.names(as_read, unique = TRUE))[match(used, model$columns)]
  wanted <- ifelse(used %in% given, used, mangled)
  refuse <- function(problem, names) stop("newdata ", problem, ": ", paste(names, collapse = ", "), call. = FALSE)
  if (!all(wanted %in% given)) refuse("lacks columns that the model needs", used[!wanted %in% given])
  if (any(wanted %in% given[duplicated(given)])) {
    refuse("has duplicate column names", intersect(wanted, given[duplicated(given)]))
  }
  match(wanted, given)
}

# Raw data as the model sees it: a factor of bins or levels for each feature, or numbers for a Gaussian one.
snb_bins <- function(newdata, model = snb_model) {
  given <- if (is.list(newdata)) names(newdata) else colnames(newdata)
  if (!is.data.frame(newdata)) newdata <- as.data.frame(newdata, stringsAsFactors = FALSE)
  used <- vapply(model$features, `[[`, "", "name")
  numbered <- match(paste0("X", seq_along(model$columns) - 1), make.names(given)) # as pandas numbers columns
  if (model$named && !is.null(given)) {
    positions <- snb_positions(given, model)
  } else if (isTRUE(model[["numbered"]]) && !anyNA(numbered)) {
    positions <- numbered[match(used, model$columns)]
  } else if (ncol(newdata) == length(model$columns)) {
    positions <- match(used, model$columns)
  } else {
    stop("newdata has ", ncol(newdata), " columns, but the model expects ", length(model$columns), call. = FALSE)
  }
  columns <- Map(function(feature, position) {
    values <- newdata[[position]]
    if (is.null(feature[["levels"]])) return(snb_numbers(values, feature))
    codes <- if (is.null(feature[["cuts"]])) {
      snb_level_numbers(values, feature)
    } else {
      numbers <- snb_numbers(values, feature)
      special <- match(numbers, feature[["special"]])
      interval <- findInterval(numbers, feature[["cuts"]], left.open = TRUE) + 1
      ifelse(is.na(special), interval, feature[["special_bins"]][special])
    }
    structure(as.integer(codes), levels = feature[["levels"]], class = "factor")
  }, model$features, positions)
  structure(columns, names = used, row.names = attr(newdata, "row.names"), class = "data.frame")
}

# A feature's log-likelihood in class k. A zero probability becomes 0.001, and a missing value is skipped
# unless the feature gives it a probability.
snb_term <- function(feature, values, k) {
  p <- if (is.factor(values)) {
    feature[["table"]][k, as.integer(values)]
  } else {
    stats::dnorm(values, feature[["mean"]][k], if (feature[["sd"]][k] > 0) feature[["sd"]][k] else 1 / 1000)
  }
  p[is.na(values)] <- if (is.null(feature[["missing"]])) 1 else feature[["missing"]][k]
  p[p <= 0] <- 1 / 1000
  if (is.null(feature[["weight"]])) log(p) else feature[["weight"]] * log(p)
}

# Each row's cell in a pair's table, as a factor. Missing is the last bin of each of the two features.
snb_cells <- function(pair, newdata, model) {
  model$features <- pair$features
  bins <- snb_bins(newdata, model)
  sizes <- vapply(bins, nlevels, 0L) + 1L
  codes <- Map(function(values, last) replace(as.integer(values), is.na(values), last), bins, sizes)
  factor((codes[[1]] - 1L) * sizes[[2]] + codes[[2]], levels = seq_len(prod(sizes)))
}

# A factor of classes, or with type = "raw" a matrix of probabilities. A model without classes gives its bins.
snb_predict <- function(newdata, type = c("class", "raw"), model = snb_model) {
  type <- match.arg(type)
  bins <- snb_bins(newdata, model)
  if (is.null(model[["classes"]])) return(bins)
  n <- nrow(bins)
  parts <- c(model$features, model[["pairs"]])
  bins <- c(as.list(bins), lapply(model[["pairs"]], snb_cells, newdata, model))
  scores <- matrix(0, n, length(model$classes), dimnames = list(NULL, model$classes))
  for (k in seq_along(model$classes)) {
    terms <- vapply(seq_along(bins), function(j) snb_term(parts[[j]], bins[[j]], k), numeric(n))
    scores[, k] <- (log(model$counts[k]) + model$intercepts[k]) + rowSums(matrix(terms, n, length(bins)))
  }
  if (type == "class") { # the first class wins a tie
    best <- max.col(scores + rep(model$offsets, each = n), ties.method = "first")
    return(structure(best, levels = model$classes, class = "factor"))
  }
  odds <- exp(scores - scores[cbind(seq_len(n), max.col(scores, ties.method = "first"))])
  odds / rowSums(odds)
}

predict.snb_model <- function(object, newdata, type = c("class", "raw"), ...) snb_predict(newdata, type, object)

# A plain naive Bayes as the object that e1071::naiveBayes returns.
snb_as_e1071 <- function(model) {
  tables <- lapply(model$features, function(feature) {
    labels <- structure(list(model$classes, feature[["levels"]]), names = c("Y", feature[["name"]]))
    if (is.null(feature[["table"]])) return(structure(cbind(feature[["mean"]], feature[["sd"]]), dimnames = labels))
    structure(feature[["table"]], dimnames = labels, class = "table")
  })
  names(tables) <- vapply(model$features, `[[`, "", "name")
  structure(list(
    apriori = structure(array(model$counts, dimnames = list(Y = model$classes)), class = "table"),
    tables = tables, levels = model$classes, isnumeric = !vapply(tables, is.table, TRUE),
    call = quote(snb_as_e1071(snb_model))
  ), class = "naiveBayes")
}
