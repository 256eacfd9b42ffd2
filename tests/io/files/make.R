# Writes the R files of these tests. Run it in this folder, in a UTF-8 locale: Rscript make.R
d <- data.frame(
  size = c(1.5, NA, 0.25, 1234.125),
  count = c(3L, 100000L, NA, 7L),
  place = c("Zoë's \"inn\"", "NA", NA, "None"),
  owner = c(TRUE, FALSE, NA, TRUE),
  day = as.Date(c("2024-02-29", "1969-12-31", NA, "2024-02-29")),
  class = factor(c("+", "-", "+", "-"), levels = c("+", "-"))
)
saveRDS(d, "frame.rds")
saveRDS(d, "version2_xz.rds", version = 2, compress = "xz")
saveRDS(d, "ascii.rds", ascii = TRUE)
saveRDS(structure(d, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds")
write.csv(d, "write_csv.csv")
write.csv2(d, "write_csv2.csv")
write.table(d, "write_table.txt")
write.table(d, "write_table_comma.txt", sep = "\t", dec = ",")
helper <- function(x) x + 1
save(d, helper, file = "one_frame.RData", compress = "bzip2")
other <- data.frame(a = 1:2)
save(d, other, file = "two_frames.RData")
save(helper, file = "no_frame.RData")

odd <- data.frame(
  grade = ordered(c("high", "low", "high"), levels = c("low", "mid", "high")),
  with_na = addNA(factor(c("b", NA, "a"))),
  code = as.character(c(10L, NA, 2L)),
  latin = iconv(c("é", "e", "é"), "UTF-8", "latin1"),
  time = as.POSIXct(c("2024-07-01 12:30:00", NA, "2024-01-01 00:00:01"), tz = "Europe/Madrid")
)
odd$scaled <- scale(c(1, 2, 3))
odd$pair <- cbind(u = 1:3, v = 4:6)
saveRDS(odd, "odd.rds")
saveRDS(data.frame(a = 1:2, b = I(list(1, 2:3))), "list_column.rds")
saveRDS(data.frame(a = 1:2, a = 3:4, check.names = FALSE), "duplicates.rds")
saveRDS(matrix(1:6, 3, dimnames = list(NULL, c("a", "b"))), "matrix.rds")
saveRDS(c(1.5, 2), "vector.rds")
saveRDS(
  structure(list(counts = table(y = c("a", "b", "b")), call = quote(f(x = 1))), class = "fit"),
  "fit.rds"
)

times <- data.frame(day = as.Date(c("2024-02-29", NA, "9999-12-31")))
times$clock <- as.POSIXlt(c("2024-07-01 12:30:00.5", NA, "2024-01-01 00:00:01"), tz = "Europe/Madrid")
times$instant <- as.POSIXct(c("2024-07-01 12:30:00", NA, "9999-12-31 23:59:59"), tz = "UTC")
times$wait <- as.difftime(c(1.5, NA, -2), units = "hours")
times$count <- as.character(c(100000L, NA, 3L))
times$size <- as.character(c(100000, NA, 3))
rownames(times) <- c("Ann", "Bob", "Cy")
saveRDS(times, "times.rds")
saveRDS(d, "hexadecimal.rds", ascii = NA)

# Objects that rdata cannot parse: an unforced promise, the base namespace and a raw vector.
adder <- (function(a, b) function(x) x + a)(1 + 2)
many <- compiler::cmpfun(function(x, ...) if (x > 1) list(...) else function(y) y)
environment(many) <- .BaseNamespaceEnv
bytes <- as.raw(1:3)
save(adder, many, bytes, d, file = "closures.RData")
save(adder, many, bytes, d, file = "closures_ascii.RData", ascii = NA, compress = "gzip")

survey <- data.frame(day = as.Date(c("2024-02-29", NA, "1969-12-31", "2024-01-01")))
survey$region <- haven::labelled_spss(c(2, 1, 9, 2), c(North = 1, South = 2, East = 3, Refused = 9), na_values = 9)
survey$age <- haven::labelled_spss(c(34, 998, 999, 28), c(Refused = 999), na_range = c(990, Inf))
survey$trust <- haven::labelled(c(1, 2, 5, 3), c(None = 1, Full = 5))
survey$sex <- haven::labelled(c("f", "m", "m", "f"), c(Female = "f", Male = "m"))
saveRDS(survey, "survey.rds")
haven::write_sav(survey, "survey.sav")
haven::write_sas(data.frame(size = c(1.5, NA), town = c("Graz", ""), day = survey$day[1:2]), "small.sas7bdat")
