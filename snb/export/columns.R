# ---- Reading columns as training did: the same in every exported model ----

# Text as UTF-8, so that names and levels match in any locale.
snb_text <- function(values) {
  text <- as.character(values)
  unmarked <- !is.na(text) & Encoding(text) == "unknown" & validUTF8(text)
  if (any(unmarked)) Encoding(text)[unmarked] <- "UTF-8"
  enc2utf8(text)
}

snb_gaps <- c("", "NA", "?", "NaN", "nan", "#N/A", "<NA>")
snb_placeholders <- c("na", "nan", "nat", "n/a", "n.a.", "null", "\\n", ".", "-", "--", "\u2013", "\u2014")

snb_say <- function(say, feature, ...) say("column '", feature[["name"]], "' ", ..., call. = FALSE)

snb_lower <- function(text) tolower(iconv(text, "UTF-8", "ASCII", sub = "byte"))

# The number that each text spells with this decimal mark, or NA. With `grouped`, thousands may be marked.
snb_spelled <- function(text, decimal = ".", grouped = FALSE) {
  marks <- if (decimal == ".") "[, ']" else "[. ']"
  digits <- sprintf("([0-9]+([%1$s][0-9]*)?|[%1$s][0-9]+)(e[+-]?[0-9]+)?|inf", decimal)
  if (grouped) digits <- sprintf("%s|infinity|[1-9][0-9]{0,2}(%s[0-9]{3})+([%s][0-9]*)?", digits, marks, decimal)
  text <- snb_lower(trimws(text))
  text[!grepl(sprintf("^[+-]?(%s)$", digits), text)] <- NA
  as.numeric(chartr(decimal, ".", gsub(marks, "", text)))
}

# The seconds of "1 days 02:00:00", "2:30 PM" or "PT2H30M", or NA.
snb_durations <- function(text) {
  clock <- "^((-?[0-9]+) days?,? ?)?(([+-]?)([0-9]+):([0-5][0-9])(:([0-5][0-9][.]?[0-9]*))? ?(([ap])m)?)?$"
  iso <- "^(-?)p(([0-9]+)d)?(t(([0-9]+)h)?(([0-9]+)m)?(([0-9.]+)s)?)?$"
  total <- function(parts, seconds) sum(as.numeric(parts) * seconds, na.rm = TRUE)
  vapply(snb_lower(text), USE.NAMES = FALSE, FUN.VALUE = 0, FUN = function(one) {
    if (!grepl("[0-9]", one)) return(NA_real_)
    part <- regmatches(one, regexec(iso, one))[[1]]
    if (length(part)) return(total(part[c(4, 7, 9, 11)], c(86400, 3600, 60, 1)) * (if (part[2] == "-") -1 else 1))
    part <- regmatches(one, regexec(clock, one))[[1]]
    if (!length(part)) return(NA_real_)
    if (nzchar(part[11])) part[6] <- as.numeric(part[6]) %% 12 + (if (part[11] == "p") 12 else 0)
    total(part[3], 86400) + total(part[c(6, 7, 9)], c(3600, 60, 1)) * (if (part[5] == "-") -1 else 1)
  })
}

# The seconds from 1970 of dates in this format or with the year first, perhaps with a time and a zone; or NA.
snb_dates <- function(text, format = NULL) {
  locale <- Sys.getlocale("LC_TIME")
  on.exit(Sys.setlocale("LC_TIME", locale))
  Sys.setlocale("LC_TIME", "C") # months have English names
  text <- sub("(:[0-9.]+) ?([+-][0-9]{2}):?([0-9]{2})$", "\\1\\2\\3", sub(" ?(Z|UTC|GMT)$", "+0000", text))
  clocks <- c("%H:%M:%OS", "%H:%M", "%I:%M:%OS %p", "%I:%M %p", "%H:%M:%OS%z", "%H:%M%z")
  endings <- c("", outer(c(" ", "T", ", ", ":"), clocks, paste0))
  formats <- c(sub("%S.%f", "%OS", setdiff(format, "ISO8601"), fixed = TRUE), "%Y-%m-%d", "%Y/%m/%d")
  seconds <- rep(NA_real_, length(text))
  for (pattern in t(outer(formats, endings, paste0))) {
    open <- which(is.na(seconds) & grepl(if (grepl("%Y", pattern)) "[0-9]{4}" else "[0-9]", text))
    if (!length(open)) next
    # R ignores what follows a date, unless the pattern has an end to match.
    seconds[open] <- as.numeric(as.POSIXct(strptime(paste0(text[open], "|"), paste0(pattern, "|"), tz = "UTC")))
  }
  is_month <- is.na(seconds) & grepl("^[0-9]{4}-[0-9]{1,2}$", text)
  if (any(is_month)) seconds[is_month] <- snb_dates(paste0(text[is_month], "-01"))
  seconds
}

# The numbers of "1,000.5", "$1,000.50", "($5)" or "10%", or NA.
snb_amounts <- function(text, feature) {
  unit <- feature[["unit"]]
  if (is.null(unit)) {
    signs <- c("$", "%", "\u20ac", "\u00a3", "\u00a5")
    unit <- utils::head(Filter(function(sign) any(grepl(sign, text, fixed = TRUE)), signs), 1)
    if (identical(unit, "%")) snb_say(warning, feature, "had plain numbers in training, so 10% is read as 10")
  }
  for (each in list(c("\u00a0", " "), c("\u202f", " "), c("\u2212", "-"), c("\u2019", "'"))) {
    text <- gsub(each[1], each[2], text, fixed = TRUE)
  }
  if (length(unit)) {
    has_unit <- grepl(unit, text, fixed = TRUE)
    if (unit == "%" && any(has_unit) && any(grepl("[1-9]", text[!has_unit]))) {
      snb_say(stop, feature, "mixes amounts in % with plain numbers")
    }
    bare <- sub("^([+-]) +", "\\1", trimws(sub(unit, "", text[has_unit], fixed = TRUE)))
    text[has_unit] <- sub("^-$", "0", sub("^[(] *(.*[^ ]) *[)]$", "-\\1", bare))
  }
  decimal <- c(feature[["decimal"]], ".")[1]
  numbers <- snb_spelled(text, decimal, grouped = TRUE)
  other <- snb_spelled(text, setdiff(c(".", ","), decimal), grouped = TRUE)
  if (anyNA(numbers) && !anyNA(other)) return(other)
  differs <- which(numbers != other)[1]
  is_settled <- isTRUE(feature[["has_thousands"]]) || decimal == "," || any(unit %in% c("$", "\u00a3", "\u00a5"))
  if (!is_settled && !anyNA(other) && !is.na(differs) && any(grepl(",", text, fixed = TRUE))) {
    snb_say(warning, feature, "has '", text[differs], "', read as ", numbers[differs], " and not ", other[differs])
  }
  ifelse(is.na(numbers), match(snb_lower(text), c("false", "true")) - 1, numbers)
}

# Text as the numbers, dates or durations that a feature had in training.
snb_read_text <- function(values, feature) {
  values <- trimws(snb_text(values))
  gaps <- c(snb_gaps, feature[["missing_texts"]], NA)
  text <- unique(values[!values %in% gaps & !snb_lower(values) %in% snb_lower(snb_placeholders)])
  kind <- c(feature[["kind"]], "unknown")[1]
  numbers <- switch(kind,
    date = snb_dates(text, feature[["date_format"]]), duration = snb_durations(text), snb_amounts(text, feature)
  )
  if (kind == "unknown" && all(is.na(numbers))) numbers <- pmin(snb_dates(text), snb_durations(text), na.rm = TRUE)
  was_text <- !is.null(feature[["unit"]]) || !is.null(feature[["date_format"]])
  is_word <- is.na(numbers) & was_text & !grepl("[0-9]", text)
  if (any(is_word)) {
    snb_say(warning, feature, "has a word such as '", text[is_word][1], "' in place of a value; words count as missing")
  }
  if (anyNA(numbers[!is_word])) {
    row <- match(text[is.na(numbers) & !is_word][1], values)
    what <- if (kind %in% c("date", "duration")) paste0("had ", kind, "s in training") else "is numeric"
    snb_say(stop, feature, what, ", but holds '", values[row], "' in row ", row)
  }
  numbers[match(values, text)]
}

snb_kind <- function(values) {
  if (inherits(values, c("Date", "POSIXt"))) return("date")
  if (inherits(values, "difftime")) "duration" else if (is.character(values) || is.factor(values)) "text" else "number"
}

# Dates count seconds from 1970, and durations seconds.
snb_seconds <- function(values) {
  if (inherits(values, "Date")) return(as.numeric(values) * 86400)
  if (inherits(values, "difftime")) as.numeric(values, units = "secs") else as.numeric(values)
}

# The values of an ordered feature, with its missing codes as NA.
snb_numbers <- function(values, feature) {
  given <- snb_kind(values)
  kind <- c(feature[["kind"]], given)[1]
  if (given == "number" && grepl("^[%YymdHMS]+$", c(feature[["date_format"]], "")[1])) { # such as 20200131
    values <- ifelse(is.na(values), NA, sprintf("%.0f", values))
    given <- "text"
  }
  numbers <- if (given == "text") snb_read_text(values, feature) else snb_seconds(values)
  is_time <- given != "number" && kind != "number"
  numbers[numbers %in% feature[[if (is_time) "missing_times" else "missing_numbers"]]] <- NA
  if (all(is.na(numbers))) return(numbers)
  sizes <- abs(numbers[!is.na(numbers)])
  is_small <- identical(feature[["unit"]], "%") && all(sizes <= 1) && any(sizes %% 1 > 0)
  if (is_small && !any(grepl("%", values, fixed = TRUE))) {
    snb_say(warning, feature, "had amounts in '%' in training, so 0.1 is read as 0.1%, not as a fraction")
  }
  if (given == "text") return(numbers)
  if (given == "number" && kind == "date") { # in the coarsest unit that keeps them before the year 10000
    units <- c(seconds = 1, milliseconds = 1e3, microseconds = 1e6, nanoseconds = 1e9)
    unit <- which.max(max(0, sizes[is.finite(sizes)]) < 253402300800 * units)
    snb_say(warning, feature, "had dates in training, so its numbers are taken as ", names(units)[unit], " since 1970")
    numbers <- numbers / units[[unit]]
  } else if (given == "number" && kind != "number") {
    snb_say(warning, feature, "had ", kind, "s in training, so its numbers are taken as seconds")
  } else if (given != kind) {
    snb_say(stop, feature, "had ", kind, "s in training, but holds ", given, "s")
  } else if (inherits(values, "POSIXt") && !is.null(feature[["kind"]]) && is.null(feature[["zone"]])) {
    if (any(format(as.POSIXct(values), "%z") != "+0000", na.rm = TRUE)) {
      snb_say(warning, feature, "had no time zone in training, so its times there were taken as UTC")
    }
  }
  numbers
}

# Level numbers, or NA. Words match exactly; the spellings of one number, logical or time match each other,
# though the texts "01" and "1" are different codes.
snb_match <- function(values, feature) {
  among <- function(numbers, field) match(numbers, feature[[field]], incomparables = c(NA, NaN))
  kind <- snb_kind(values)
  if (is.logical(values)) return(c(feature[["logicals"]], NA, NA)[values + 1])
  if (kind == "number") return(among(values, "numbers"))
  if (kind != "text") return(among(snb_seconds(values), kind))
  values <- snb_text(values)
  found <- match(values, feature[["levels"]])
  text <- unique(values[is.na(found) & !is.na(values)])
  truth <- c(false = 0, true = 1, if (isTRUE(feature[["initials"]])) c(f = 0, t = 1))[snb_lower(trimws(text))]
  other <- among(ifelse(is.na(truth), snb_spelled(text), truth), "spelled")
  is_coded <- rep_len(c(feature[["coded"]], if (is.null(feature[["coded"]])) FALSE), length(feature[["levels"]]))
  other[which(grepl("^\\s*0[0-9]", text) & !is_coded[other])] <- NA
  if (any(is_coded) && !is.null(feature[["date"]])) other[is.na(other)] <- among(snb_dates(text[is.na(other)]), "date")
  if (any(is_coded) && !is.null(feature[["duration"]])) {
    other[is.na(other)] <- among(snb_durations(text[is.na(other)]), "duration")
  }
  ifelse(is.na(found), other[match(values, text)], found)
}

# Level numbers; NA for a missing value or an unseen level. Warns if those look respelled, or if more than one
# row in 20 has one and chance would give that many less than once in 1,000 times.
snb_level_numbers <- function(values, feature) {
  found <- snb_match(values, feature)
  unseen <- snb_text(values[is.na(found) & !is.na(values)])
  unseen <- unseen[!trimws(unseen) %in% c(snb_gaps, feature[["missing_texts"]])]
  if (!length(unseen) || !length(feature[["levels"]])) return(found)
  essence <- function(text) gsub("[[:space:]_'\"]|[.]$", "", snb_lower(text))
  is_respelled <- essence(unseen) %in% essence(feature[["levels"]])
  chance <- stats::pbinom(length(unseen) - 1, length(found), feature[["unseen_rate"]], lower.tail = FALSE)
  if (any(is_respelled) || (length(unseen) >= max(2, length(found) / 20) && chance <= 1 / 1000)) {
    example <- unseen[which.max(is_respelled)]
    nearest <- feature[["levels"]][which.min(utils::adist(essence(example), essence(feature[["levels"]])))]
    snb_say(
      warning, feature, "has a level unseen in training in ", length(unseen), " of ", length(found), " rows, such as '",
      example, "', where the nearest known level is '", nearest, "'; unseen levels count as missing"
    )
  }
  found
}
