"""The campaign that `calib init` writes."""
