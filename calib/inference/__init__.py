"""From priors, targets and a way to run simulations, to a posterior."""
