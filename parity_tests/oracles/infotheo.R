# infotheo's conditional and many-variable measures, and its binning.

measures <- function(x) {
  lapply(c(emp = "emp", mm = "mm", sg = "sg", shrink = "shrink"), function(method) {
    list(
      unconditional = infotheo::condentropy(x[1:2], method = method),
      condentropy = infotheo::condentropy(x[[1]], x[-1], method),
      of_several = infotheo::condentropy(x[-1], x[1], method),
      without_s = infotheo::condinformation(x[1:2], x[[3]], method = method),
      condinformation = infotheo::condinformation(x[[1]], x[[2]], x[[3]], method),
      multiinformation = infotheo::multiinformation(x, method),
      interinformation = sapply(seq_along(x), function(k) infotheo::interinformation(x[1:k], method))
    )
  })
}

bits <- function(H) list(bits = infotheo::natstobits(H))

bins <- function(X, disc, nbins) {
  result <- if (is.null(nbins)) infotheo::discretize(X, disc) else infotheo::discretize(X, disc, nbins)
  list(names = names(result), bins = unname(as.list(result)))
}

attempt <- function(code) list(value = eval(str2expression(code)))

# Whether `code` is still running after a second. It runs in another R, which then ends it.
hangs <- function(code) {
  watch <- paste0(
    "invisible(loadNamespace('infotheo')); job <- parallel::mcparallel(", code, ");",
    "running <- is.null(parallel::mccollect(job, wait = FALSE, timeout = 1));",
    "if (running) invisible(tools::pskill(job$pid, tools::SIGKILL)); cat(running, fill = TRUE)"
  )
  identical(system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(watch)), stdout = TRUE), "TRUE")
}
