# snb's models from R, through reticulate.
#
#   source(reticulate::import("snb.r")$reticulate_script())
#   fit <- snb_fit(Species ~ ., iris, random_state = 1)
#   predict(fit, iris, type = "raw")

snb_python <- function() reticulate::import("snb.r._reticulate", convert = FALSE)

# Dates and durations go as seconds, and text and logicals as factors.
snb_column <- function(x, name) {
  if (!is.null(dim(x)) && NCOL(x) != 1 || is.list(x) && !inherits(x, "POSIXlt") || is.complex(x)) {
    stop("column '", name, "' does not have one number or level for each row", call. = FALSE)
  }
  if (inherits(x, "integer64")) x <- as.numeric(as.character(x))
  if (inherits(x, "Date")) x <- as.numeric(x) * 86400
  if (inherits(x, "difftime")) x <- as.numeric(x, units = "secs")
  if (is.logical(x)) x <- factor(x, c(FALSE, TRUE))
  if (is.character(x)) x <- factor(x)
  if (!is.factor(x)) return(snb_python()$column(writeBin(as.numeric(x), raw())))
  x <- factor(x, levels(x), ordered = is.ordered(x)) # an NA level becomes a missing value
  snb_python()$column(writeBin(as.numeric(x), raw()), as.list(enc2utf8(levels(x))), is.ordered(x))
}

snb_frame <- function(data) {
  names <- enc2utf8(names(data))
  snb_python()$frame(as.list(names), unname(Map(snb_column, data, names)))
}

# The columns that a formula uses, under their names without backticks.
snb_features <- function(formula, data) {
  labels <- lapply(attr(terms(formula, data = data), "term.labels"), str2lang)
  for (label in labels) {
    if (!is.name(label) || !as.character(label) %in% names(data)) {
      stop("the formula has the term ", deparse(label), ", which is not a column of data", call. = FALSE)
    }
  }
  vapply(labels, as.character, "")
}

# Fit `method` to the class and the columns that `formula` names. Other arguments are the method's options.
snb_fit <- function(formula, data, method = c("SparseNB", "SparseNBCV", "NaiveBayes"), ...) {
  method <- match.arg(method)
  data <- as.data.frame(data)
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("formula must have the class on its left, as in y ~ .", call. = FALSE)
  }
  if (anyDuplicated(names(data))) {
    stop("data has two columns named '", names(data)[anyDuplicated(names(data))], "'", call. = FALSE)
  }
  options <- list(...)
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
  model$fit(snb_frame(data[features]), snb_column(y, "the class"))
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
  raw <- match.arg(type) == "raw"
  newdata <- as.data.frame(newdata)
  if (length(absent <- setdiff(object$selected, names(newdata)))) {
    stop("newdata lacks the columns ", toString(absent), call. = FALSE)
  }
  values <- numeric(0)
  if (nrow(newdata) > 0) {
    used <- if (length(object$selected)) names(newdata) %in% object$selected else 1
    bytes <- snb_python()$predict(
      snb_model_of(object), snb_frame(newdata[used]), as.list(enc2utf8(object$levels)), raw
    )
    bytes <- reticulate::py_to_r(bytes)
    values <- readBin(bytes, "double", length(bytes) / 8)
  }
  if (!raw) return(factor(object$levels[values], object$levels))
  matrix(values, ncol = length(object$levels), dimnames = list(NULL, object$levels))
}

print.snb_fit <- function(x, ...) {
  model <- snb_model_of(x)
  text <- if (x$method == "NaiveBayes") model$evidence()$to_string() else model$summary()
  writeLines(reticulate::py_str(text))
  invisible(x)
}

# Write the model as a script that needs only base R.
snb_export <- function(fit, path) {
  reticulate::import("snb.r")$export_model(snb_model_of(fit), path.expand(path))
  invisible(path)
}
