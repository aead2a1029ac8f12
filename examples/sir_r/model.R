# A stochastic SIR model of influenza in a boarding school, in base R.
# calib writes {"params": {...}, "seed": 1} to standard input, and reads JSON from standard output.

input <- file("stdin")
request <- paste(readLines(input, warn = FALSE), collapse = "")
close(input)

# Enough for numbers. For anything richer, use jsonlite::fromJSON(request).
number <- function(name) {
  found <- regmatches(request, regexec(sprintf('"%s": *([-+.0-9eE]+)', name), request))[[1]]
  if (length(found) == 0) stop("no value was given for ", name)
  as.numeric(found[2])
}

set.seed(number("seed"))
boys <- number("boys")
transmission_rate <- number("transmission_rate")
steps_per_day <- 10
recovery_risk <- 1 - exp(-1 / (number("infectious_days") * steps_per_day))
days <- seq(as.Date("1978-01-22"), as.Date("1978-02-04"), by = "day")

infectious <- number("first_cases")
susceptible <- boys - infectious
in_bed <- numeric(length(days))
for (day in seq_along(days)) {
  in_bed[day] <- infectious
  for (step in seq_len(steps_per_day)) {
    force <- transmission_rate * infectious / boys
    infections <- rbinom(1, susceptible, 1 - exp(-force / steps_per_day))
    infectious <- infectious + infections - rbinom(1, infectious, recovery_risk)
    susceptible <- susceptible - infections
  }
}

series <- paste(sprintf('{"time": "%s", "value": %d}', format(days), in_bed), collapse = ", ")
cat(sprintf('{"in_bed": [%s], "ever_ill": %d}\n', series, boys - susceptible))
