# A stochastic SIR model of influenza in a boarding school, in base R.

days <- seq(as.Date("1978-01-22"), as.Date("1978-02-04"), by = "day")

school <- function(transmission_rate, infectious_days, seed, boys = 763, first_cases = 3) {
  set.seed(seed)
  steps_per_day <- 10
  recovery_risk <- 1 - exp(-1 / (infectious_days * steps_per_day))
  infectious <- first_cases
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
  list(in_bed = in_bed, ever_ill = boys - susceptible)
}
