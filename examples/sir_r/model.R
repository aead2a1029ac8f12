# The model of school.R as an external program.
# calib writes {"params": {...}, "seed": 1} to standard input, and reads JSON from standard output.

source("school.R")

input <- file("stdin")
request <- paste(readLines(input, warn = FALSE), collapse = "")
close(input)

# Enough for numbers. For anything richer, use jsonlite::fromJSON(request).
number <- function(name) {
  found <- regmatches(request, regexec(sprintf('"%s": *([-+.0-9eE]+)', name), request))[[1]]
  if (length(found) == 0) stop("no value was given for ", name)
  as.numeric(found[2])
}

run <- school(
  number("transmission_rate"), number("infectious_days"), number("seed"),
  number("boys"), number("first_cases")
)
series <- paste(sprintf('{"time": "%s", "value": %d}', format(days), run$in_bed), collapse = ", ")
cat(sprintf('{"in_bed": [%s], "ever_ill": %d}\n', series, run$ever_ill))
