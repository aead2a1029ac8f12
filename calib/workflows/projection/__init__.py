"""Going on from a posterior: what stages, scenarios and sweeps share."""
