# Record R's answers to a parity suite's cases, with the versions of the packages that gave them.
#
#   Rscript record.R ORACLE_FILES FUNCTION PACKAGES CASES.json ANSWERS.json
#
# `python -m parity_tests.record` writes the cases and runs this. A live parity run calls the same
# `answer_cases` through rpy2.

# JSON has no NA, NaN or infinity, and jsonlite rounds, so numbers are written here.
to_json <- function(x) {
  if (is.null(x)) return("null")
  if (is.list(x)) {
    items <- vapply(x, to_json, "", USE.NAMES = FALSE)
    if (is.null(names(x))) return(paste0("[", paste(items, collapse = ","), "]"))
    return(paste0("{", paste0('"', names(x), '":', items, collapse = ","), "}"))
  }
  if (is.matrix(x)) return(to_json(lapply(seq_len(nrow(x)), function(i) as.vector(x[i, ]))))
  if (!is.numeric(x)) return(as.character(jsonlite::toJSON(unname(as.vector(x)), na = "null")))
  text <- sub("Inf", "Infinity", sprintf("%.17g", as.numeric(x)))
  paste0("[", paste(replace(text, is.na(x), "NaN"), collapse = ","), "]")
}

# A vector arrives as {"vector": type, "values": [...]}, and a data frame as {"frame": {...}}.
from_json <- function(x) {
  if (!is.list(x)) return(x)
  if (!is.null(x[["frame"]])) return(data.frame(lapply(x[["frame"]], from_json), check.names = FALSE))
  if (is.null(x[["vector"]])) return(lapply(x, from_json))
  values <- x[["values"]]
  values[lengths(values) == 0] <- NA
  values <- unlist(values)
  if (x[["vector"]] == "factor") {
    return(structure(as.integer(values), levels = as.character(unlist(x[["levels"]])), class = "factor"))
  }
  values <- as.vector(values, x[["vector"]])
  if (is.double(values)) {
    values[unlist(x[["inf"]])] <- Inf
    values[unlist(x[["minus_inf"]])] <- -Inf
  }
  if (is.null(x[["rows"]])) values else matrix(values, nrow = x[["rows"]], byrow = TRUE)
}

# Call the oracle with each case as its arguments. An error is an answer too.
answer_cases <- function(oracle_files, name, packages, cases_json) {
  oracles <- new.env(parent = globalenv())
  for (file in oracle_files) sys.source(file, oracles)
  answers <- lapply(jsonlite::parse_json(cases_json), function(case) {
    tryCatch(
      suppressMessages(suppressWarnings(do.call(oracles[[name]], from_json(case)))),
      error = function(e) list(error = conditionMessage(e))
    )
  })
  versions <- lapply(setNames(nm = c("base", packages)), function(p) packageDescription(p)$Version)
  to_json(list(versions = versions, answers = answers))
}

if (sys.nframe() == 0) {
  args <- commandArgs(trailingOnly = TRUE)
  cases <- readChar(args[4], file.size(args[4]), useBytes = TRUE)
  packages <- strsplit(args[3], ",")[[1]]
  writeLines(answer_cases(strsplit(args[1], .Platform$path.sep)[[1]], args[2], packages, cases), args[5])
}
