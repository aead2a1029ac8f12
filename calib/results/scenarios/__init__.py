"""What is worked out from projections and sweeps, and said about them."""
