# What R makes of the input on which it is at fault.

attempt <- function(code) list(value = eval(str2expression(code)))
