# snb's models from R, through reticulate.
#
#   source(reticulate::import("snb.r")$reticulate_script())
#   fit <- snb_fit(Species ~ ., iris, random_state = 1)
#   predict(fit, iris, type = "raw")

snb_python <- function() reticulate::import("snb.r._reticulate", convert = FALSE)

# Call a Python function, and give its warnings as R's.
snb_call <- function(f, ...) {
  answer <- snb_python()$with_warnings(f, ...)
  for (text in reticulate::py_to_r(answer$warnings)) warning(text, call. = FALSE)
  answer$value
}

snb_bytes <- function(x) writeBin(as.numeric(x), raw())

# A time that names no zone is in the session's. Looking that up warns on some systems.
snb_zone <- function(x) {
  zone <- c(attr(x, "tzone"), "")[1]
  if (nzchar(zone)) zone else suppressWarnings(Sys.timezone())
}

# Text and logicals go as factors.
snb_column <- function(x, name) {
  if (!is.null(dim(x)) && NCOL(x) != 1 || is.list(x) && !inherits(x, "POSIXlt") || is.complex(x)) {
    stop("column '", name, "' does not have one number or level for each row", call. = FALSE)
  }
  if (inherits(x, "integer64")) x <- as.numeric(as.character(x))
  if (inherits(x, "Date")) return(snb_python()$dates(snb_bytes(as.numeric(x) * 86400)))
  if (inherits(x, "POSIXt")) return(snb_python()$dates(snb_bytes(x), snb_zone(x)))
  if (inherits(x, "difftime")) return(snb_python()$durations(snb_bytes(as.numeric(x, units = "secs"))))
  if (is.logical(x)) x <- factor(x, c(FALSE, TRUE))
  if (is.character(x)) x <- factor(x)
  if (!is.factor(x)) return(snb_python()$column(snb_bytes(x)))
  x <- factor(x, levels(x), ordered = is.ordered(x)) # an NA level becomes a missing value
  snb_python()$column(snb_bytes(x), as.list(enc2utf8(levels(x))), is.ordered(x))
}

snb_frame <- function(data) {
  names <- enc2utf8(names(data))
  snb_python()$frame(as.list(names), unname(Map(snb_column, data, names)))
}

# Training data as a frame. A contingency table gives a row for each case that it counts.
snb_cases <- function(data) {
  if (!inherits(data, c("table", "ftable"))) return(as.data.frame(data))
  data <- as.table(data)
  counts <- as.vector(data)
  if (!all(is.finite(counts) & counts >= 0 & counts == round(counts))) {
    stop("data is a table, so its counts must be whole numbers of at least 0", call. = FALSE)
  }
  cells <- expand.grid(dimnames(provideDimnames(data)))
  cells[rep(seq_along(counts), counts), , drop = FALSE]
}

# The columns that a formula uses, under their names without backticks.
snb_features <- function(formula, data) {
  if (length(absent <- setdiff(all.vars(formula[[3]]), c(".", names(data))))) {
    stop("the formula names '", absent[1], "', which is not a column of data", call. = FALSE)
  }
  parts <- terms(formula, data = data)
  labels <- lapply(attr(parts, "term.labels"), str2lang)
  mentioned <- as.list(attr(parts, "variables"))[-(1:2)] # after `list` and the class; has the removed terms too
  for (label in c(labels, mentioned)) {
    if (!is.name(label) || !as.character(label) %in% names(data)) {
      stop("the formula has the term ", deparse(label), ", which is not a column of data", call. = FALSE)
    }
  }
  vapply(labels, as.character, "")
}

snb_has_na <- function(x) if (is.list(x)) any(vapply(x, snb_has_na, NA)) else is.atomic(x) && anyNA(x)

# Fit `method` to the class and the columns that `formula` names. Other arguments are the method's options.
snb_fit <- function(formula, data, method = c("SparseNB", "SparseNBCV", "NaiveBayes"), ...) {
  method <- match.arg(method)
  data <- snb_cases(data)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("formula must have the class on its left, as in y ~ .", call. = FALSE)
  }
  if (anyDuplicated(names(data))) {
    stop("data has two columns named '", names(data)[anyDuplicated(names(data))], "'", call. = FALSE)
  }
  options <- list(...)
  if (length(unset <- Filter(snb_has_na, options))) { # reticulate would pass NA as TRUE, "NA" or a number
    stop("the option ", names(unset)[1], " must not have NA; leave it out for its default", call. = FALSE)
  }
  if (is.numeric(options[["categorical"]])) {
    stop("give categorical as column names: R counts positions from 1, and Python from 0", call. = FALSE)
  }
  features <- snb_features(formula, data)
  y <- eval(formula[[2]], data, environment(formula))
  if (is.numeric(y) && any(y != round(y), na.rm = TRUE)) {
    stop("the class ", deparse(formula[[2]]), " is continuous; cut it into a factor", call. = FALSE)
  }
  y <- as.factor(y)

  model <- do.call(reticulate::import("snb", convert = FALSE)[[method]], options)
  snb_call(model$fit, snb_frame(data[features]), snb_column(y, "the class"))
  selected <- if (method == "NaiveBayes") features else unlist(reticulate::py_to_r(model$selected_features_))
  structure(
    list(model = model, method = method, levels = levels(y), selected = as.character(selected)),
    class = "snb_fit"
  )
}

snb_model_of <- function(fit) {
  if (reticulate::py_is_null_xptr(fit$model)) {
    stop("this fit's Python model ended with its R session; keep a model with snb_export()", call. = FALSE)
  }
  fit$model
}

# A factor of classes, or with type = "raw" a matrix of probabilities with a column for each level.
predict.snb_fit <- function(object, newdata, type = c("class", "raw"), ...) {
  if (...length()) {
    given <- sub("^list\\((.*)\\)$", "\\1", deparse1(substitute(list(...))))
    stop("predict on an snb_fit takes only newdata and type, not ", given, call. = FALSE)
  }
  raw <- match.arg(type) == "raw"
  newdata <- as.data.frame(newdata)
  if (length(absent <- setdiff(object$selected, names(newdata)))) {
    stop("newdata lacks the columns ", toString(absent), call. = FALSE)
  }
  values <- numeric(0)
  if (nrow(newdata) > 0) {
    used <- if (length(object$selected)) names(newdata) %in% object$selected else 1
    bytes <- snb_call(
      snb_python()$predict, snb_model_of(object), snb_frame(newdata[used]), as.list(enc2utf8(object$levels)), raw
    )
    bytes <- reticulate::py_to_r(bytes)
    values <- readBin(bytes, "double", length(bytes) / 8)
  }
  if (!raw) return(factor(object$levels[values], object$levels))
  matrix(values, ncol = length(object$levels), dimnames = list(NULL, object$levels))
}

print.snb_fit <- function(x, ...) {
  model <- snb_model_of(x)
  if (x$method == "NaiveBayes") {
    writeLines(c(
      "Naive Bayes classifier, with a column for each class.",
      "(prior) is the log of the class's count or given prior, and a bin's line is log P(bin | class).",
      "(mean) and (sd) give a normal density, and are not logs. rows counts training rows.",
      ""
    ))
  }
  text <- if (x$method == "NaiveBayes") model$evidence()$to_string(index = FALSE) else model$summary()
  writeLines(reticulate::py_str(text))
  invisible(x)
}

# Write the model as a script that needs only base R.
snb_export <- function(fit, path) {
  reticulate::import("snb.r")$export_model(snb_model_of(fit), path.expand(path))
  invisible(path)
}
