"""Going on from a posterior: burn-ins, later stages, and scenarios."""
