# Install from CRAN the packages that are not there yet.
#
#   Rscript install_packages.R              all that the parity suite uses
#   Rscript install_packages.R infotheo     only those named

wanted <- commandArgs(trailingOnly = TRUE)
if (length(wanted) == 0) {
  wanted <- c(
    "discretization", "infotheo", "e1071", "jsonlite", "reticulate",
    "pROC", "Hmisc", "minerva", "energy", "caret", "glmnet", "Boruta"
  )
}
absent <- function() wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]

if (length(absent()) > 0) {
  if (file.access(.libPaths()[1], 2) != 0) { # Rscript does not offer to make a personal library
    dir.create(Sys.getenv("R_LIBS_USER"), recursive = TRUE, showWarnings = FALSE)
    .libPaths(Sys.getenv("R_LIBS_USER"))
  }
  if (identical(unname(getOption("repos")["CRAN"]), "@CRAN@")) chooseCRANmirror(ind = 1)
  install.packages(absent())
}
if (length(absent()) > 0) stop("could not install: ", paste(absent(), collapse = ", "), call. = FALSE)
cat("installed:", paste(wanted, collapse = ", "), "\n")
